"""The noise floor, and whether the channel is busy."""

import collections
import enum
import math
from typing import NamedTuple

from vdes.access.rsl import READING_S
from vdes.errors import require_range, unknown
from vdes.standards.modes import Mode, Station, get_mode

THRESHOLD_CAP_DBM = -77.0
OWN_GUARD_S = 0.001
"""The channel filter spreads our own burst this far each way."""

_MINUTE_S = 60.0
_MINUTE_READINGS = round(_MINUTE_S / READING_S)
_OVER_FLOOR_DB = 10.0
_CLASS_B_DBM = -107.0


class Rule(enum.StrEnum):
    MIC = "mic"
    """The floor + 10 dB, held between the mode's sensitivity and −77 dBm."""
    RTCM = "rtcm"
    """The floor + 10 dB."""
    CLASS_B = "class-b"
    """As MIC's, with −107 dBm for the sensitivity."""

    @classmethod
    def _missing_(cls, value: object) -> "Rule":
        raise unknown("rule", value, cls)


class State(enum.StrEnum):
    FREE = "free"
    BUSY = "busy"
    WATCHING = "watching"
    """The first minute: there is no floor yet."""
    TRANSMITTING = "transmitting"
    INVALID = "invalid"
    """Samples were lost or not finite."""


class Reading(NamedTuple):
    time_s: float
    """The end of its 2 ms."""
    rsl_dbm: float
    floor_dbm: float
    """NaN in the first minute, as is the threshold."""
    threshold_dbm: float
    state: State


class CarrierSense:
    """Judges each RSL. A `noise_floor_dbm` skips the first minute, and is renewed like any other."""

    def __init__(
        self,
        mode: Mode | str,
        *,
        station: Station | str = Station.COAST,
        rule: Rule | str = Rule.MIC,
        noise_floor_dbm: float | None = None,
        cap_dbm: float = THRESHOLD_CAP_DBM,
    ) -> None:
        self._least_dbm, self._most_dbm = -math.inf, math.inf
        if Rule(rule) is not Rule.RTCM:
            is_mic = Rule(rule) is Rule.MIC
            self._least_dbm = get_mode(mode).sensitivity(station) if is_mic else _CLASS_B_DBM
            self._most_dbm = cap_dbm
        if noise_floor_dbm is not None:
            require_range("the noise floor", noise_floor_dbm, -250, 150)
        self._set_floor(math.nan if noise_floor_dbm is None else noise_floor_dbm)
        self._own: collections.deque[tuple[float, float]] = collections.deque()
        self._minute_from_s: float | None = None
        self._lowest_dbm, self._counted = math.inf, 0

    def transmitting(self, start_s: float, duration_s: float) -> None:
        """Readings during this burst of ours will count for nothing."""
        self._own.append((start_s - OWN_GUARD_S, start_s + duration_s + OWN_GUARD_S))

    def update(self, time_s: float, rsl_dbm: float) -> Reading:
        own = self._own
        while own and own[0][1] <= time_s - READING_S:
            own.popleft()
        if math.isnan(rsl_dbm):
            state = State.INVALID
        elif own and own[0][0] < time_s:
            state = State.TRANSMITTING
        else:
            state = self.judge(rsl_dbm)
            self._count(time_s, rsl_dbm)
        return Reading(time_s, rsl_dbm, self.floor_dbm, self.threshold_dbm, state)

    def judge(self, rsl_dbm: float) -> State:
        """By the present floor, which it leaves alone."""
        if math.isnan(self.floor_dbm):
            return State.WATCHING
        over = rsl_dbm > self.floor_dbm + _OVER_FLOOR_DB or rsl_dbm > self._most_dbm
        return State.BUSY if over and rsl_dbm >= self._least_dbm else State.FREE

    def _count(self, time_s: float, rsl_dbm: float) -> None:
        if self._minute_from_s is None:
            self._minute_from_s = time_s - READING_S
        if rsl_dbm < self._lowest_dbm:
            self._lowest_dbm = rsl_dbm
        self._counted += 1
        if time_s - self._minute_from_s <= _MINUTE_S - READING_S / 2:
            return
        # A minute that was mostly not heard might hold nothing but other stations.
        needed = _MINUTE_READINGS if math.isnan(self.floor_dbm) else _MINUTE_READINGS // 2
        if self._counted >= needed:
            self._set_floor(self._lowest_dbm)
            self._minute_from_s, self._lowest_dbm, self._counted = time_s, math.inf, 0

    def _set_floor(self, floor_dbm: float) -> None:
        self.floor_dbm = floor_dbm
        held_dbm = max(min(floor_dbm + _OVER_FLOOR_DB, self._most_dbm), self._least_dbm)
        self.threshold_dbm = math.nan if math.isnan(floor_dbm) else held_dbm
