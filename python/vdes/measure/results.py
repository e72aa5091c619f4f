"""What a measurement gives."""

import dataclasses
import enum
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Verdict(enum.StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"
    """It could not be judged. This is never a pass."""

    @classmethod
    def of(cls, verdicts: Iterable["Verdict | None"]) -> "Verdict":
        """The worst. None stands for an item with no limit; with nothing judged, nothing passes."""
        present = set(verdicts)
        order = (cls.FAIL, cls.INCOMPLETE, cls.PASS)
        return next((verdict for verdict in order if verdict in present), cls.INCOMPLETE)


@dataclasses.dataclass(frozen=True)
class Item:
    name: str
    title: str
    unit: str
    value: float | None
    limit: float | None = None
    margin: float | None = None
    """Positive inside the limit."""
    verdict: Verdict | None = None
    """None where there is no limit."""
    note: str = ""

    @classmethod
    def judged(
        cls,
        name: str,
        title: str,
        unit: str,
        value: float | None,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        within: float | None = None,
        note: str = "",
    ) -> "Item":
        """`value` against the nearest of the limits given. `within` bounds its magnitude."""
        known = 0.0 if value is None else value
        bounds = ((at_most, -1, known), (at_least, 1, known), (within, -1, abs(known)))
        margins = [(sign * (x - limit), limit) for limit, sign, x in bounds if limit is not None]
        if not margins:
            return cls(name, title, unit, value, note=note)
        margin, limit = min(margins)
        if value is None:
            return cls(name, title, unit, None, limit, None, Verdict.INCOMPLETE, note)
        verdict = Verdict.PASS if margin >= 0 else Verdict.FAIL
        return cls(name, title, unit, value, limit, margin, verdict, note)

    def doubted(self, note: str) -> "Item":
        """This item, unable to pass."""
        if self.verdict is not Verdict.PASS:
            return self
        return dataclasses.replace(self, verdict=Verdict.INCOMPLETE, note=note)

    def row(self) -> tuple[str, ...]:
        """Title, value, limit, margin, verdict and note, for people."""
        figures = (self._shown(figure) for figure in (self.value, self.limit, self.margin))
        return (self.title, *figures, self.verdict or "", self.note)

    def _shown(self, figure: float | None) -> str:
        if figure is None:
            return "-"
        if self.unit == "Hz":
            return f"{figure / 1e3:.2f} kHz" if abs(figure) >= 2e3 else f"{round(figure)} Hz"
        if not self.unit:
            return f"{figure:g}"
        unit = "dB" if figure is self.margin and self.unit.startswith("dB") else self.unit
        return f"{figure:.2f} {unit}"


ROW_HEADER = ("item", "value", "limit", "margin", "verdict", "note")


@dataclasses.dataclass(frozen=True)
class Trace:
    """Power in the resolution bandwidth, against the offset from the carrier."""

    offsets_hz: NDArray[np.float64]
    mean_dbc: NDArray[np.float64]
    max_hold_dbc: NDArray[np.float64]
    limit_dbc: NDArray[np.float64]
    """Where evenly spread power would just meet the limits; NaN where there is none."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Measurement:
    profile: str
    verdict: Verdict
    items: tuple[Item, ...]
    station: str
    power_w: float
    rbw_hz: float
    detector: str
    bursts: bool
    """Whether the signal came in bursts, and was gated."""
    clipped: bool
    duration_s: float
    warnings: tuple[str, ...] = ()
    trace: Trace | None = dataclasses.field(default=None, repr=False, compare=False)

    @property
    def description(self) -> str:
        """How it was measured, for people."""
        kind = "Bursts" if self.bursts else "A continuous signal"
        return (
            f"{kind}, {self.duration_s:.3g} s; {self.station} station at {self.power_w:g} W; "
            f"RBW {self.rbw_hz:.0f} Hz; {self.detector} detector."
            + "".join(f" Warning: {warning}." for warning in self.warnings)
        )

    def item(self, name: str) -> Item | None:
        return next((item for item in self.items if item.name == name), None)

    def value(self, name: str) -> float | None:
        """An item's value, such as ``obw_hz``; None if it could not be measured."""
        return item.value if (item := self.item(name)) else None

    def record(self) -> dict[str, Any]:
        """Under the names that JSON and messages use, with each item's value at the top."""
        values = dict.fromkeys(("obw_hz", "aclr_lower_db", "aclr_upper_db"))
        fields = {name: value for name, value in vars(self).items() if name != "trace"}
        return values | {item.name: item.value for item in self.items} | fields
