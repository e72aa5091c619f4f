"""Test plans."""

from vdes.lab.conformance.plan import Plan, load_plan
from vdes.lab.conformance.results import Results, Step
from vdes.lab.conformance.runner import run_plan

__all__ = ["Plan", "Results", "Step", "load_plan", "run_plan"]
