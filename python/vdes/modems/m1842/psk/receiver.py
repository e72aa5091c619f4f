"""The coherent burst receiver for differential PSK."""

import cmath
import math
from collections.abc import Generator

import numpy as np

from vdes.dsp.filters import shifted
from vdes.dsp.preamble import Detection, PreambleSearch, fit_carrier
from vdes.modems.acquisition import BurstReceiver, Reading, Span
from vdes.modems.interface import Port
from vdes.modems.linear import SAMPLES_PER_SYMBOL, shaped
from vdes.modems.m1842.psk.transmitter import Transmitter
from vdes.modems.m1842.psk.waveform import PREAMBLE_SYMBOLS, front_end
from vdes.modems.m1842.reading import MAX_CARRIER_ERROR_HZ, Energy, read_frame
from vdes.units import Samples, SoftBits

_STEP = SAMPLES_PER_SYMBOL
_MARGIN = 10 * _STEP
_THRESHOLD = 0.2


class _Locked:
    def __init__(
        self,
        sender: Transmitter,
        rate_hz: float,
        detection: Detection,
        known: Samples,
        head: Samples,
    ) -> None:
        self._waveform = waveform = sender.modulator.waveform
        self._rate_hz = rate_hz
        self._frequency = detection.frequency_hz / rate_hz
        start, first = detection.position - _MARGIN, detection.position + detection.fraction
        positions = first - start + _STEP * np.arange(PREAMBLE_SYMBOLS)
        received = waveform.matched.at(shifted(head, -self._frequency, start), positions)
        cycles, gain = fit_carrier(received, known, 0.0)
        # Tracking starts on the preamble's last symbol, from which the first step is taken.
        last, turn = PREAMBLE_SYMBOLS - 1, 2 * math.pi * cycles
        self._phase = cmath.phase(gain * known[last]) + turn * last
        self.tracker = waveform.tracker(
            first + _STEP * last, self._phase, turn, abs(gain), PREAMBLE_SYMBOLS
        )
        self.start_s = first / rate_hz - sender.modulator.delay_s
        self._tracked: Samples = np.zeros(0, np.complex64)
        self._energy = Energy()

    def soft_bits(self, count: int) -> Generator[Span, Samples, SoftBits]:
        more = 1 + math.ceil(count / self._waveform.width) - len(self._tracked)
        start = math.floor(self.tracker.timing.value)
        samples = yield Span(start, math.ceil(more * _STEP * 1.0002) + 2 * _MARGIN)
        symbols = self.tracker.track(shifted(samples, -self._frequency, start), start, more)
        self._energy.add(self.tracker, more)
        self._tracked = np.concatenate([self._tracked, symbols])
        return self._waveform.soft_bits(self._tracked)

    @property
    def symbols(self) -> Samples:
        return shifted(self._tracked, 0.5 / self._waveform.order)

    def frequency_error_hz(self) -> float:
        turn = (self.tracker.carrier.value - self._phase) / len(self._tracked)
        residual = (turn - math.pi / self._waveform.order) / (2 * math.pi * _STEP)
        return (self._frequency + residual) * self._rate_hz

    def powers(self) -> tuple[float, float]:
        return self._energy.powers()


def receiver(port: Port, keep_damaged: bool) -> BurstReceiver:
    mode = port.mode
    rate_hz = _STEP * mode.symbol_rate_bd
    sender = Transmitter(Port(mode, rate_hz, 0.0))
    waveform = sender.modulator.waveform
    known, _ = waveform.symbols(waveform.preamble)
    reference = shaped(mode, known)

    def read(detection: Detection) -> Reading:
        head = yield Span(detection.position - _MARGIN, len(reference) + 2 * _MARGIN)
        locked = _Locked(sender, rate_hz, detection, known, head)
        return (
            yield from read_frame(
                locked, mode=mode.name, sender=sender, rate_hz=rate_hz, keep_damaged=keep_damaged
            )
        )

    search = PreambleSearch(
        reference,
        rate_hz,
        max_error_hz=min(MAX_CARRIER_ERROR_HZ, rate_hz / 6),
        threshold=_THRESHOLD,
        hold=len(reference),
    )
    return BurstReceiver(front_end(port), search, read, lookback=_MARGIN)
