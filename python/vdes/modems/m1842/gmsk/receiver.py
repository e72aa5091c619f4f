"""The burst receiver for four-level GMSK. Its eye is closed, so it detects whole sequences."""

import cmath
import math
from collections.abc import Generator

import numpy as np

from vdes.dsp import gaussian
from vdes.dsp.filters import Interpolator, shifted
from vdes.dsp.preamble import Detection, PreambleSearch, fit_carrier
from vdes.dsp.pulses import lowpass
from vdes.modems.acquisition import BurstReceiver, Reading, Span
from vdes.modems.interface import Port
from vdes.modems.m1842.gmsk.transmitter import Transmitter
from vdes.modems.m1842.gmsk.waveform import PREAMBLE, SAMPLES_PER_SYMBOL, Trellis, front_end
from vdes.modems.m1842.reading import MAX_CARRIER_ERROR_HZ, Energy, read_frame
from vdes.units import Samples, SoftBits

_STEP = SAMPLES_PER_SYMBOL
_MARGIN = 5 * _STEP
_THRESHOLD = 0.3
# The reference leaves out the preamble's ends, which unknown neighbours shape.
_SKIPPED = 2
# Symbols tracked before the frame and after it, so that its ends are as sure as its middle.
_RUN_IN, _RUN_OUT = 8, 3


class _Locked:
    symbols = None

    def __init__(
        self,
        trellis: Trellis,
        rate_hz: float,
        detection: Detection,
        reference: Samples,
        head: Samples,
    ) -> None:
        self._trellis = trellis
        self._rate_hz = rate_hz
        start, first = detection.position - _MARGIN, detection.position + detection.fraction
        self._frequency = detection.frequency_hz / rate_hz
        centred, places = shifted(head, -self._frequency, start), np.arange(len(reference))
        first += _delay(trellis.filter.at(centred, first - start + places), reference)
        cycles, gain = fit_carrier(trellis.filter.at(centred, first - start + places), reference, 0)
        turn, symbol = 2 * math.pi * cycles * _STEP, len(PREAMBLE) - _RUN_IN
        self._phase = cmath.phase(gain) + turn * (symbol - _SKIPPED) + trellis.tilt * (symbol - 1)
        self.tracker = trellis.tracker(
            first + _STEP * (symbol - _SKIPPED), self._phase, turn, abs(gain), (300, len(PREAMBLE))
        )
        self.start_s = (first - _STEP * _SKIPPED) / rate_hz
        self._aligned: Samples = np.zeros(0, np.complex64)
        self._energy = Energy()

    def soft_bits(self, count: int) -> Generator[Span, Samples, SoftBits]:
        more = _RUN_IN + math.ceil(count / 2) + _RUN_OUT - len(self._aligned) // 2
        start = math.floor(self.tracker.timing.value) - _STEP
        samples = yield Span(start, math.ceil(more * _STEP * 1.0002) + 2 * _MARGIN)
        aligned = self.tracker.track(shifted(samples, -self._frequency, start), start, more)
        self._energy.add(self.tracker, 2 * more)
        self._aligned = np.concatenate([self._aligned, aligned])
        return self._trellis.kernel.soft_bits(self._aligned)[2 * _RUN_IN :]

    def frequency_error_hz(self) -> float:
        turn = (self.tracker.carrier.value - self._phase) / (len(self._aligned) // 2)
        residual = (turn - self._trellis.tilt) / (2 * math.pi * _STEP)
        return (self._frequency + residual) * self._rate_hz

    def powers(self) -> tuple[float, float]:
        return self._energy.powers()


def _delay(received: Samples, reference: Samples) -> float:
    """In samples. So narrow a signal trades delay against frequency, so both are fitted at once."""
    cycles, gain = fit_carrier(received, reference, 0.0)
    errors = np.angle(shifted(received, -cycles) * np.conj(gain * reference))
    slopes = np.gradient(np.unwrap(np.angle(reference)))
    model = np.column_stack([slopes, np.ones(len(slopes)), np.arange(len(slopes))])
    return float(np.clip(-np.linalg.solve(model.T @ model, model.T @ errors)[0], -1, 1))


def _reference(sender: Transmitter) -> Samples:
    times = np.arange(_STEP * _SKIPPED, _STEP * (len(PREAMBLE) - _SKIPPED), dtype=float) / _STEP
    resampler = Interpolator(lowpass(0.25, 0.75, 1.0, 60))
    return resampler.at(
        sender.shaper.baseband(PREAMBLE), times * float(gaussian.SAMPLES_PER_SYMBOL)
    )


def receiver(port: Port, keep_damaged: bool) -> BurstReceiver:
    mode = port.mode
    rate_hz = _STEP * mode.symbol_rate_bd
    trellis = Trellis(mode)
    sender = Transmitter(Port(mode, rate_hz, 0.0))
    reference = _reference(sender)

    def read(detection: Detection) -> Reading:
        head = yield Span(detection.position - _MARGIN, len(reference) + 2 * _MARGIN)
        locked = _Locked(trellis, rate_hz, detection, reference, head)
        locked.start_s -= sender.preamble_s
        return (
            yield from read_frame(
                locked,
                mode=mode.name,
                sender=sender,
                rate_hz=rate_hz,
                keep_damaged=keep_damaged,
                snr_gain=2,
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
