"""Sending in the 2250 slots of a minute. This is not SOTDMA: nothing is announced or reserved."""

import math

from vdes.access.events import Event
from vdes.access.requests import GIVE_UP_S, TOLERANCE_S, Request, Requests, SchedulerSettings
from vdes.access.rsl import READING_S
from vdes.access.sensing import Reading, State

SLOTS = 2250
SLOT_S = 60 / SLOTS
_PRIORITIES = {"AIS": 2, "ASM": 1}


class SlotScheduler(Requests):
    """A named slot is an assignment, and needs only a live stream. Any other must be heard free.

    `epoch_s` is the clock's time, UTC or the radio's, at the stream's first sample.
    """

    def __init__(self, settings: SchedulerSettings | None = None, *, epoch_s: float = 0.0) -> None:
        super().__init__(settings)
        self.epoch_s = epoch_s

    def request(
        self, time_s: float, duration_s: float, *, slot: int | None = None, system: str = ""
    ) -> list[Event]:
        """`system` is the mode's: AIS goes before ASM, and ASM before the rest."""
        if slot is not None and not (isinstance(slot, int) and 0 <= slot < SLOTS):
            return self.reject(time_s, f"slots run from 0 to {SLOTS - 1}, not {slot!r}")
        return self._admit(
            Request(self.count, time_s, duration_s, None, slot, _PRIORITIES.get(system, 0))
        )

    def update(self, reading: Reading) -> list[Event]:
        self._now_s = reading.time_s
        if not self._queue:
            return []
        events = self._expire()
        earliest_s = self._now_s + self.settings.blind_s
        index = self._next_index(earliest_s)
        named = [each for each in self._queue if each.slot is not None]
        events += [
            self._abort(each, "its slot was lost")
            for each in named
            if self._own_index(each) < index
        ]
        # A slot is decided at the last reading that leaves the blind time.
        if self._start_s(index) < earliest_s + READING_S - TOLERANCE_S:
            events += self._fill(index, self._heard(reading))
        return events

    def _start_s(self, index: int) -> float:
        return index * SLOT_S - self.epoch_s % 60

    def _next_index(self, time_s: float) -> int:
        return math.ceil((time_s + self.epoch_s % 60 - TOLERANCE_S) / SLOT_S)

    def _own_index(self, request: Request) -> int:
        first = self._next_index(request.time_s + self.settings.blind_s + READING_S)
        return first + ((request.slot or 0) - first) % SLOTS

    def _fill(self, index: int, state: State) -> list[Event]:
        start_s, events = self._start_s(index), []
        if state is State.INVALID or start_s < self._on_air_until_s - TOLERANCE_S:
            return []
        for request in sorted(self._queue, key=lambda each: (-each.priority, each.slot is None)):
            if request.slot is not None:
                is_ready = self._own_index(request) == index
            else:
                is_due = (
                    start_s - GIVE_UP_S <= request.time_s <= self._now_s - READING_S + TOLERANCE_S
                )
                if is_due and state not in (State.FREE, State.TRANSMITTING):
                    events += self._defer(request, state)
                is_ready = is_due and state is State.FREE
            if is_ready and not self._would_cover_another(request, index):
                return [*events, self._send(request, start_s, f"slot {index % SLOTS}")]
        return events

    def _would_cover_another(self, request: Request, index: int) -> bool:
        end = self._next_index(self._start_s(index) + request.duration_s)
        rank = (request.priority, request.slot is not None)
        return any(
            other.slot is not None
            and (other.priority, True) > rank
            and index <= self._own_index(other) < end
            for other in self._queue
        )
