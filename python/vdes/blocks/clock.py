"""A receive stream's time, and its gaps, from its ``rx_time`` tags."""

from collections.abc import Iterator
from typing import Any

import pmt

from vdes.blocks.messages import RX_TIME_TAG, time_from_tag
from vdes.units import Samples

_KEY = pmt.intern(RX_TIME_TAG)


class StreamClock:
    """Stream time counts from the first sample, and includes those that were lost."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._position = 0
        self._is_set = False
        self.epoch = (0, 0.0)
        """The radio's time at stream time 0: whole seconds, and the rest."""

    def split(self, block: Any, samples: Samples) -> Iterator[tuple[Samples, int | None]]:
        """`samples` cut at the gaps, each piece with how many were lost before it, if any."""
        first, start, lost = block.gateway.nitems_read(0), 0, None
        tags = block.gateway.get_tags_in_range(0, first, first + len(samples), _KEY)
        for tag in sorted(tags, key=lambda each: each.offset):
            at = tag.offset - first
            if (missing := self._missing(time_from_tag(tag.value), at)) is not None:
                yield samples[start:at], lost
                start, lost = at, missing
        self._position += len(samples)
        yield samples[start:], lost

    def _missing(self, time: tuple[int, float], at: int) -> int | None:
        position = self._position + at
        elapsed_s = (time[0] - self.epoch[0]) + (time[1] - self.epoch[1])
        jump = round(elapsed_s * self._rate_hz - position) if self._is_set else 0
        self._position += max(jump, 0) if jump > 1 else 0
        if not self._is_set or jump < -1:
            # The first tag, or the radio's clock was set back.
            self._is_set, self.epoch = True, (time[0], time[1] - position / self._rate_hz)
        return max(jump, 0) if abs(jump) > 1 else None
