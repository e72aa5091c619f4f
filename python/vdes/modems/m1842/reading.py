"""Reading a frame once a mode has found its preamble: the header, then the body that it names."""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from vdes._kernels.modems import Tracker
from vdes.modems.acquisition import Burst, Reading, Span, measured_packet
from vdes.modems.interface import Transmitter
from vdes.modems.m1842 import frame
from vdes.units import Samples, SoftBits

MAX_CARRIER_ERROR_HZ = 3400.0
"""Two ships, each 10 ppm off at 162 MHz, are 3.24 kHz apart."""


class Locked(Protocol):
    """A mode's receiver, locked to one burst."""

    start_s: float

    @property
    def symbols(self) -> Samples | None: ...

    def soft_bits(self, count: int) -> Generator[Span, Samples, SoftBits]:
        """At least the first `count` bits of the frame."""

    def frequency_error_hz(self) -> float: ...

    def powers(self) -> tuple[float, float]:
        """The mean power of the signal, and of the error against the decisions."""


class Energy:
    """Adds up what a tracker measures over several calls."""

    def __init__(self) -> None:
        self._sums = np.zeros(3)

    def add(self, tracker: Tracker, count: int) -> None:
        self._sums += (tracker.signal_energy, tracker.error_energy, count)

    def powers(self) -> tuple[float, float]:
        signal, error, count = self._sums.tolist()
        return signal / count, error / count


def read_frame(
    locked: Locked,
    *,
    mode: str,
    sender: Transmitter,
    rate_hz: float,
    keep_damaged: bool,
    snr_gain: float = 1.0,
) -> Reading:
    header = frame.decode_header((yield from locked.soft_bits(frame.HEADER_BITS)))
    if header is None:
        return None
    soft_bits = yield from locked.soft_bits(frame.HEADER_BITS + header.body_bits)
    packet, crc_ok = frame.decode_body(header, soft_bits)
    if not (crc_ok or keep_damaged):
        return None
    power, error_power = locked.powers()
    duration_s = sender.duration_s(packet)
    received = measured_packet(
        packet,
        power=power,
        error_power=error_power,
        snr_gain=snr_gain,
        mode=mode,
        time_s=locked.start_s,
        duration_s=duration_s,
        frequency_error_hz=locked.frequency_error_hz(),
        crc_ok=crc_ok,
        symbols=locked.symbols,
    )
    # A little short of the end, so that a burst that follows at once is not taken for part of it.
    return Burst(received, int((locked.start_s + duration_s) * rate_hz) - 16)
