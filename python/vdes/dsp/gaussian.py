"""Gaussian-filtered frequency modulation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vdes._kernels import modems as kernels
from vdes.dsp.pulses import Times
from vdes.units import Samples

SAMPLES_PER_SYMBOL = 8

_erf = np.vectorize(math.erf, otypes=[float])


def _deviation(bt: float) -> float:
    return math.sqrt(math.log(2)) / (2 * math.pi * bt)


def phase_pulse(bt: float, times: Times) -> Times:
    """How much of its phase step a symbol centred on 0 has made, `times` symbols later."""
    scale = math.sqrt(2) * _deviation(bt)

    def integral(x: Times) -> Times:
        return x * _erf(x / scale) + scale / math.sqrt(math.pi) * np.exp(-((x / scale) ** 2))

    return 0.5 + 0.5 * (integral(times + 0.5) - integral(times - 0.5))


class GaussianModulator:
    """A level of 1 turns the phase by π · `index`. It writes eight samples a symbol."""

    def __init__(self, bt: float, index: float) -> None:
        self.delay_symbols = math.ceil(0.5 + 5 * _deviation(bt))
        """From a symbol's first sample to its centre."""
        reach = self.delay_symbols * SAMPLES_PER_SYMBOL
        self._turns = index / 2
        self._pulse = self._turns * phase_pulse(bt, np.arange(-reach, reach) / SAMPLES_PER_SYMBOL)
        self._kernel = kernels.CpmModulator(self._pulse, self._turns)

    def process(self, levels: ArrayLike) -> Samples:
        return self._kernel.process(levels)

    def flush(self) -> Samples:
        """Let the last symbol settle. The next one starts a new stream, at zero phase."""
        tail = self._kernel.process(np.zeros(2 * self.delay_symbols))
        self._kernel = kernels.CpmModulator(self._pulse, self._turns)
        return tail
