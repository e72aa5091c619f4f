"""Measuring a signal against a limit profile."""

from vdes.measure.analyser import Analyser
from vdes.measure.results import Item, Measurement, Trace, Verdict
from vdes.measure.settings import Detector, MeasureSettings

__all__ = ["Analyser", "Detector", "Item", "MeasureSettings", "Measurement", "Trace", "Verdict"]
