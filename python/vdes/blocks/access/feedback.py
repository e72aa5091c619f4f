"""What a radio says of the bursts that it was given."""

from typing import Any

import pmt

from vdes.access import Event

# UHD reports up to 100 ms after the event.
_PATIENCE_S = 0.5
_FAILURES = {
    "time_error": "late",
    "underflow": "underrun",
    "underflow_in_packet": "underrun",
    "seq_error": "packets to the radio were lost",
    "seq_error_in_burst": "packets to the radio were lost",
}


class Feedback:
    """Matches UHD's ``async_msgs`` to bursts. Methods give (request, failure) for those that ended."""

    def __init__(self) -> None:
        self._bursts: list[Event] = []

    def expect(self, event: Event) -> None:
        self._bursts.append(event)

    def hear(self, message: Any, epoch: tuple[int, float]) -> list[tuple[int, str]]:
        body = pmt.cdr(message) if pmt.is_symbol(pmt.car(message)) else message
        codes = pmt.dict_ref(body, pmt.intern("event_code"), pmt.PMT_NIL)
        names = [pmt.symbol_to_string(pmt.nth(n, codes)) for n in range(pmt.length(codes))]
        failure = next((_FAILURES[name] for name in names if name in _FAILURES), "")
        begun = self._bursts[:1]
        if pmt.is_pair(when := pmt.dict_ref(body, pmt.intern("time_spec"), pmt.PMT_NIL)):
            whole_s, rest_s = pmt.to_python(pmt.car(when)), pmt.to_double(pmt.cdr(when))
            time_s = (whole_s - epoch[0]) + (rest_s - epoch[1])
            # An acknowledgement follows a burst's end, where the next may already begin.
            begun = [
                b
                for b in self._bursts
                if b.time_s + (0 if failure else (b.duration_s or 0) / 2) <= time_s
            ]
        if not begun or not (failure or "burst_ack" in names):
            return []
        self._bursts.remove(begun[-1])
        return [(begun[-1].request, failure)]

    def overdue(self, time_s: float) -> list[tuple[int, str]]:
        late = [b for b in self._bursts if time_s > b.time_s + (b.duration_s or 0) + _PATIENCE_S]
        for burst in late:
            self._bursts.remove(burst)
        return [(burst.request, "the radio did not confirm it") for burst in late]
