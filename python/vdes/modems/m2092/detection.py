"""From a rough carrier and timing to a decoded burst, using every symbol of it.

These links work at signal-to-noise ratios where a decision is often wrong, so the carrier, timing
and level are fitted to each symbol's expected value, given what was received.
"""

import dataclasses
import functools
import math

import numpy as np

from vdes._kernels import modems as kernels
from vdes.dsp.converters import Chain, downconverter
from vdes.dsp.filters import Interpolator
from vdes.dsp.pulses import Times
from vdes.modems.acquisition import Burst, measured_packet
from vdes.modems.constellations import soft_bits
from vdes.modems.interface import Port
from vdes.modems.linear import SAMPLES_PER_SYMBOL, edge_hz
from vdes.modems.m2092.layout import Layout
from vdes.packets import Packet
from vdes.units import Samples

MARGIN = 12 * SAMPLES_PER_SYMBOL
"""Samples that the matched filter needs around a burst."""

_BLOCKS = 16
_ROUNDS = 3
_PROBE = 0.5
# The curvature of a raised cosine at its peak, per symbol squared.
_CURVATURE = 3.4


def front_end(port: Port, max_error_hz: float) -> Chain:
    mode = port.mode
    port.require_width(2 * edge_hz(mode))
    pass_hz = 0.88 * edge_hz(mode) + max_error_hz / 2
    return downconverter(
        port.rate_hz,
        SAMPLES_PER_SYMBOL * mode.symbol_rate_bd,
        offset_hz=port.offset_hz,
        pass_hz=pass_hz,
        stop_hz=pass_hz + max(3500, 0.11 * mode.symbol_rate_bd),
    )


def phasors(phases: Times) -> Samples:
    """exp(−j · phases), which takes them off."""
    angles = (phases - 2 * np.pi * np.rint(phases / (2 * np.pi))).astype(np.float32)
    parts = np.empty((len(angles), 2), np.float32)
    parts[:, 0], parts[:, 1] = np.cos(angles), -np.sin(angles)
    return parts.view(np.complex64).ravel()


def _dot(a: Samples, b: Samples) -> float:
    return float(np.einsum("i,i", a.view(np.float32), b.view(np.float32)))


@dataclasses.dataclass(frozen=True)
class Observed:
    """A burst's symbols, despread and unturned, at unit power or thereabouts."""

    symbols: Samples
    slopes: Samples
    """How each changes as it is sampled a symbol later."""
    scale: float

    @classmethod
    def of(
        cls, layout: Layout, matched: Interpolator, samples: Samples, positions: Times
    ) -> "Observed":
        unturn = layout.factors.conj()

        def at(shift: float) -> Samples:
            chips = matched.at(samples, positions + shift) * unturn
            return chips.reshape(-1, layout.chips).mean(axis=1) if layout.chips > 1 else chips

        symbols = at(0)
        scale = max(float(np.abs(symbols).mean()), 1e-30)
        slopes = (at(_PROBE) - at(-_PROBE)) * np.float32(SAMPLES_PER_SYMBOL / (2 * _PROBE) / scale)
        return cls(symbols / np.float32(scale), slopes, scale)


@functools.cache
def _polynomials(count: int, degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each block starts; from the blocks' phases to terms; from terms to every phase."""
    edges = np.arange(_BLOCKS) * count // _BLOCKS
    powers = np.vander(np.linspace(-1, 1, count), degree + 1)
    solver = np.linalg.pinv(powers[edges + count // (2 * _BLOCKS)])
    return edges, solver, np.ascontiguousarray(powers.T, np.float32)


class Fit:
    """`phases` is a first guess at each symbol's carrier phase; a polynomial of `degree` is added."""

    def __init__(self, layout: Layout, observed: Observed, phases: Times, degree: int) -> None:
        self._layout, self._scale = layout, observed.scale
        turn = phasors(phases)
        symbols, slopes = observed.symbols * turn, observed.slopes * turn
        count = len(symbols)
        edges, solver, powers = _polynomials(count, degree)
        self._first_guess(symbols)
        self.delay, self.turn = 0.0, (phases[-1] - phases[0]) / (count - 1)
        for _ in range(_ROUNDS):
            expected = self._expect(symbols)
            sums = np.add.reduceat(symbols * expected.conj(), edges)
            mean = sums.sum()
            terms = solver @ (np.angle(sums * mean.conjugate()) + np.angle(mean))
            bend = np.einsum("i,ij", terms.astype(np.float32), powers)
            turn = phasors(bend)
            delay = _dot(slopes, expected) / (_CURVATURE * abs(mean) + 1e-30)
            delay = min(max(delay, -0.15), 0.15) if not self.delay else 0.0
            symbols, slopes = (symbols + np.float32(delay) * slopes) * turn, slopes * turn
            self.delay += delay
            self.turn += float(bend[-1] - bend[0]) / (count - 1)
        self._expect(symbols)
        self._data = symbols[layout.data] / np.float32(self._gain)

    def _first_guess(self, symbols: Samples) -> None:
        """The data's level is measured, not assumed: senders differ on it for 16QAM."""
        known = self._layout.known
        pilots, sent = symbols[known != 0], known[known != 0]
        noise = (_dot(pilots, pilots) - _dot(pilots, sent) ** 2 / len(sent)) / len(sent)
        data = symbols[self._layout.data]
        power = max(_dot(data, data) / len(data), 1e-12)
        self._noise = min(max(noise, 1e-3), 0.8 * power)
        self._gain = math.sqrt(power - self._noise)

    def _expect(self, symbols: Samples) -> Samples:
        """Each symbol's expected value, which then gives a better level and noise."""
        layout = self._layout
        expected, received, correlation, sent = kernels.expect(
            symbols, layout.known, layout.width, self._gain, self._noise
        )
        count = len(layout.data)
        power = max(received / count, 1e-12)
        self._gain = max(correlation / sent, 1e-3)
        self._noise = max(power - sent / count * self._gain**2, 1e-5 * power)
        return expected

    def burst(self, first: float, frequency: float) -> Burst:
        """`first` is the first chip's position, and `frequency` what was taken off the samples."""
        layout, mode = self._layout, self._layout.mode
        payload, crc_ok = layout.code.decode(soft_bits(self._data, layout.width))
        rate_hz = SAMPLES_PER_SYMBOL * mode.symbol_rate_bd
        residual = self.turn / (2 * math.pi * layout.chips * SAMPLES_PER_SYMBOL)
        packet = measured_packet(
            Packet(payload),
            power=(self._gain * self._scale) ** 2,
            error_power=self._noise * self._scale**2,
            mode=mode.name,
            time_s=(first + SAMPLES_PER_SYMBOL * (self.delay - layout.ramp)) / rate_hz,
            duration_s=layout.duration_s,
            frequency_error_hz=(frequency + residual) * rate_hz,
            crc_ok=crc_ok,
            symbols=self._data,
        )
        return Burst(packet, int(first) + SAMPLES_PER_SYMBOL * (len(layout.factors) - 8))
