"""Carrier sense and the burst scheduler."""

from vdes.blocks.access.scheduling import burst_scheduler
from vdes.blocks.access.sensing import carrier_sense

__all__ = ["burst_scheduler", "carrier_sense"]
