"""Measuring a signal against a limit profile."""

from vdes.measure.analyser import Analyser
from vdes.measure.settings import Detector, MeasureSettings
from vdes.measure.results import Item, Measurement, Trace, Verdict

__all__ = ["Analyser", "Detector", "Item", "MeasureSettings", "Measurement", "Trace", "Verdict"]
