"""Measurement sinks."""

from vdes.blocks.measure.sinks import aclr_sink, compliance_sink, obw_sink

__all__ = ["aclr_sink", "compliance_sink", "obw_sink"]
