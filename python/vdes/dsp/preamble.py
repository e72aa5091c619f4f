"""Finding a known waveform at an unknown time, level and carrier frequency."""

import cmath
import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vdes._kernels import dsp as kernels
from vdes.dsp.filters import shifted
from vdes.units import Samples


@dataclasses.dataclass(frozen=True)
class Detection:
    index: int
    """The sample of the stream nearest to the reference's first."""
    fraction: float
    """What to add to `index` for the exact peak, within ±0.5."""
    frequency_hz: float
    """The best trial frequency. Trials are half a cycle over the reference apart."""
    score: float
    """The squared correlation coefficient, from 0 to 1."""


class PreambleSearch:
    """Reports each score over `threshold` that is the highest within ±`hold` samples.

    On white noise over N independent samples a trial passes with probability
    (1 − threshold)^(N − 1). The search itself loses up to 0.9 dB between trial frequencies and
    0.6 dB more at ±`max_error_hz`. If the reference `repeats` so many samples later, the score is
    the mean over all its places.
    """

    def __init__(
        self,
        reference: Samples,
        rate_hz: float,
        *,
        max_error_hz: float,
        threshold: float,
        hold: int,
        repeats: Sequence[int] = (),
    ) -> None:
        length = len(reference)
        self._spacing_hz = spacing_hz = rate_hz / (2 * length)
        each_side = math.ceil(max_error_hz / spacing_hz - 0.5)
        segment = max(1, round(0.2 * rate_hz / max_error_hz)) if each_side else length
        self._correlator = kernels.Correlator(reference, segment, spacing_hz / rate_hz, each_side)
        self._threshold = threshold
        self._hold = hold
        self._repeats = repeats
        self._unsummed = np.zeros(0, np.float32), np.zeros(0, np.int32)
        self._samples = np.zeros(0, np.complex64)
        self._scores = np.zeros(hold, np.float32)
        self._best = np.zeros(hold, np.int32)
        self.settled = 0
        """No later detection will have an index below this."""
        self.lookahead = length + hold + max(repeats, default=0)
        """How many samples from a detection's index must be in before it is reported."""

    def process(self, samples: Samples) -> list[Detection]:
        samples = np.concatenate([self._samples, samples])
        scores, best = self._correlator.scan(samples)
        self._samples = samples[len(scores) :]
        if self._repeats:
            scores, best = self._averaged(scores, best)
        scores = np.concatenate([self._scores, scores])
        best = np.concatenate([self._best, best])
        hold = self._hold
        judged = max(0, len(scores) - 2 * hold)
        peaks = np.flatnonzero(scores[hold : hold + judged] > self._threshold)
        if peaks.size:
            peaks = peaks[sliding_window_view(scores, 2 * hold + 1)[peaks].argmax(axis=1) == hold]
        found = []
        for peak in peaks.tolist():
            before, at, after = scores[peak + hold - 1 : peak + hold + 2].tolist()
            fraction = 0.5 * (after - before) / (2 * at - before - after or 1)
            frequency_hz = self._spacing_hz * int(best[peak + hold])
            found.append(Detection(self.settled + peak, fraction, frequency_hz, at))
        self._scores, self._best = scores[judged:], best[judged:]
        self.settled += judged
        return found

    def _averaged(self, scores: np.ndarray, best: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, best = (
            np.concatenate(pair) for pair in zip(self._unsummed, (scores, best), strict=True)
        )
        count = max(len(scores) - max(self._repeats), 0)
        self._unsummed = scores[count:], best[count:]
        total = sum((scores[at : at + count] for at in self._repeats), scores[:count])
        return total / np.float32(1 + len(self._repeats)), best[:count]


def fit_carrier(received: Samples, reference: Samples, frequency: float) -> tuple[float, complex]:
    """The frequency and the complex gain, at the first sample, that make `reference` `received`.

    `frequency` is a first guess within half a cycle over the reference, in cycles a sample.
    """
    products = received * reference.conj()
    half = len(products) // 2
    early, late = shifted(products[: 2 * half], -frequency).reshape(2, half).sum(axis=1).tolist()
    frequency += cmath.phase(late * early.conjugate()) / (2 * math.pi * half)
    energy = float(np.vdot(reference, reference).real)
    return frequency, complex(shifted(products, -frequency).sum()) / energy
