"""MIC's tables, worked out again. Nothing is fitted to them."""

from vdes.lab.study.calculations import calculated_tables
from vdes.lab.study.comparison import Row, Table
from vdes.lab.study.simulations import simulated_tables

__all__ = ["Row", "Table", "calculated_tables", "simulated_tables"]
