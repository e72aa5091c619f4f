"""Scheduled bursts to a transmit stream, in the two ways that radios take them."""

import collections
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from vdes.access import Event
from vdes.blocks.messages import LENGTH_TAG, TX_TIME_TAG, time_to_tag
from vdes.units import Samples

# How far a radio's clock may fall behind the computer's.
_DRIFT = 2e-4

Settle = Callable[[int, str], None]
"""Takes a request, and why its burst failed; nothing if it was written whole."""


@dataclasses.dataclass
class _Burst:
    event: Event
    samples: Samples
    written: int = 0


class TimedOutput:
    """Bursts alone, each with a length tag and a ``tx_time``. `padding` zeros lead each."""

    def __init__(self, rate_hz: float, settle: Settle, padding: int = 0) -> None:
        self._rate_hz, self._settle, self._padding = rate_hz, settle, padding
        self._bursts: collections.deque[_Burst] = collections.deque()
        self.epoch = (0, 0.0)

    def __bool__(self) -> bool:
        return bool(self._bursts)

    def add(self, event: Event, samples: Samples) -> None:
        self._bursts.append(
            _Burst(event, np.pad(samples, (self._padding, 0)) if self._padding else samples)
        )

    def clear(self) -> None:
        self._bursts.clear()

    def heard(self, time_s: float) -> None:
        """The receive stream has reached this time."""

    def write(self, block: Any, out: Samples) -> int:
        if not self._bursts:
            return 0
        burst = self._bursts[0]
        if not burst.written:
            at = block.nitems_written(0)
            start_s = self.epoch[1] + burst.event.time_s - self._padding / self._rate_hz
            block.add_item_tag(0, at, pmt.intern(TX_TIME_TAG), time_to_tag(start_s, self.epoch[0]))
            block.add_item_tag(0, at, pmt.intern(LENGTH_TAG), pmt.from_long(len(burst.samples)))
        return self._copy(burst, out)

    def _copy(self, burst: _Burst, out: Samples) -> int:
        part = burst.samples[burst.written : burst.written + len(out)]
        out[: len(part)] = part
        burst.written += len(part)
        if burst.written == len(burst.samples):
            self._settle(self._bursts.popleft().event.request, "")
        return len(part)


class PacedOutput(TimedOutput):
    """An unbroken stream that stays one blind time ahead of the receive stream, and no more.

    In `real_time`, what is already overdue is left out: queued behind it, every later burst
    would go out on a stale "free".
    """

    def __init__(self, rate_hz: float, settle: Settle, blind_s: float, *, real_time: bool) -> None:
        super().__init__(rate_hz, settle)
        self._blind_s, self._real_time = blind_s, real_time
        self._position, self._limit = 0, 0 if real_time else round(blind_s * rate_hz)
        self._origin_s = math.inf
        self._heard_s = 0.0

    def __bool__(self) -> bool:
        return self._position < self._limit

    def heard(self, time_s: float) -> None:
        self._limit = round((time_s + self._blind_s) * self._rate_hz)
        # The samples that came soonest show what the computer's clock read at stream time 0.
        drifted_s = self._origin_s + _DRIFT * (time_s - self._heard_s)
        self._origin_s, self._heard_s = min(drifted_s, time.monotonic() - time_s), time_s

    def write(self, block: Any, out: Samples) -> int:
        if self._real_time and self:
            self._skip_to(round((time.monotonic() - self._origin_s) * self._rate_hz))
        count, size = 0, min(len(out), self._limit - self._position)
        while count < size:
            burst = self._bursts[0] if self._bursts else None
            silence = self._start(burst) - self._position if burst else size
            if burst and (burst.written or silence <= 0):
                step = self._copy(burst, out[count:size])
            else:
                step = min(silence, size - count)
                out[count : count + step] = 0
            count += step
            self._position += step
        return count

    def _start(self, burst: _Burst) -> int:
        return round(burst.event.time_s * self._rate_hz)

    def _skip_to(self, position: int) -> None:
        if position > self._position:
            self._position = position
            while self._bursts and self._start(self._bursts[0]) < position:
                burst = self._bursts.popleft()
                self._settle(burst.event.request, "underrun" if burst.written else "late")
