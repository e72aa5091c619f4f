"""Welch spectra with burst gating and max hold, in constant memory."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vdes._kernels import levels as kernels
from vdes.errors import require_range
from vdes.measure.levels import weighted_median
from vdes.units import Samples

KAISER_BETA = 14.0
"""Its sidelobes lie under −105 dB."""
HOPS_PER_WINDOW = 6
"""So narrow a window needs this much overlap not to miss a click between two."""

_NOISE_BANDWIDTH_BINS = 2.161
_MAX_WINDOW = 1 << 19
_BATCH_BINS = 1 << 19
_CLASS_DB, _KEPT_CLASSES, _GATE_CLASSES = 5, 12, 3

Powers = NDArray[np.float64]


class Spectrum:
    """Power in bins of even width. A band's edge may fall anywhere in a bin."""

    def __init__(self, powers: NDArray[np.floating], edges_hz: Powers) -> None:
        self._edges_hz = edges_hz
        self.powers = powers
        self._below = np.concatenate([[0], np.cumsum(powers, dtype=float)])

    def power(self, low_hz: float | Powers, high_hz: float | Powers) -> Powers:
        below = [np.interp(hz, self._edges_hz, self._below) for hz in (low_hz, high_hz)]
        return np.asarray(below[1] - below[0])

    def occupied(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        """The edges that leave 0.5 % of a band's power below and 0.5 % above."""
        start, end = np.interp([low_hz, high_hz], self._edges_hz, self._below)
        shares = start + (end - start) * np.array([0.005, 0.995])
        lower_hz, upper_hz = np.interp(shares, self._below, self._edges_hz).tolist()
        return lower_hz, upper_hz


class Averager:
    """Keeps a sum for each 5 dB of level in the channel, so that bursts can be gated afterwards.

    `bands` are (low, high) in Hz. The first is the channel; of each, the highest power is held.
    """

    def __init__(self, rate_hz: float, rbw_hz: float, bands: Sequence[tuple[float, float]]) -> None:
        span_hz = _NOISE_BANDWIDTH_BINS * rate_hz
        require_range("the resolution bandwidth", rbw_hz, span_hz / _MAX_WINDOW, span_hz / 32)
        self.window_size = round(span_hz / rbw_hz)
        self._size = 1 << (self.window_size - 1).bit_length()
        self._hop = self.window_size // HOPS_PER_WINDOW
        window = np.kaiser(self.window_size, KAISER_BETA)
        self.rbw_hz = float(rate_hz * np.sum(window**2) / window.sum() ** 2)
        scaled = window / math.sqrt(np.sum(window**2) * self._size)
        self._kernel = kernels.Periodogram(scaled, self._hop, self._size)
        self.edges_hz = (np.arange(self._size + 1) - self._size // 2 - 0.5) * rate_hz / self._size
        self._bands = [self._weights(*band) for band in bands]
        self._held: Samples = np.zeros(0, np.complex64)
        self._sums: dict[int, Powers] = {}
        self._max_hold = np.zeros(self._size, np.float32)
        self.band_peaks = np.zeros(len(bands))
        self.segments = 0

    def process(self, samples: Samples) -> None:
        # Whole batches of eight segments, few enough to stay in the cache.
        step = 8 * self._hop * max(_BATCH_BINS // (8 * self._size), 1)
        held = np.concatenate([self._held, samples])
        while len(rows := self._kernel.process(held[: step + self.window_size - self._hop])):
            self._add(rows.reshape(-1, self._size))
            held = held[len(rows) // self._size * self._hop :]
        self._held = held.copy()

    def break_stream(self) -> None:
        """No segment will span this point."""
        self._held = self._held[:0]

    def mean(self, *, gated: bool) -> Powers:
        """The spectrum's shape; its scale is arbitrary."""
        levels = sorted(self._sums)
        middle = levels[weighted_median(np.array([self._sums[level].sum() for level in levels]))]
        kept = [level for level in levels if not gated or level >= middle - _GATE_CLASSES]
        return np.sum([self._sums[level] for level in kept], axis=0)

    @property
    def max_hold(self) -> Powers:
        return self._max_hold.astype(float)

    def _weights(self, low_hz: float, high_hz: float) -> tuple[slice, NDArray[np.float32]]:
        """The bins of a band, and how much of each lies inside."""
        inside = np.diff(self.edges_hz.clip(low_hz, high_hz)) / (
            self.edges_hz[1] - self.edges_hz[0]
        )
        bins = slice(first := int(np.argmax(inside > 0)), first + np.count_nonzero(inside))
        return bins, inside[bins].astype(np.float32)

    def _add(self, rows: NDArray[np.float32]) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            powers = np.array(
                [np.einsum("ij,j", rows[:, bins], share) for bins, share in self._bands]
            )
        good = np.isfinite(powers).all(axis=0) & (powers[0] > 0)
        self.segments += int(good.sum())
        self.band_peaks = np.maximum(self.band_peaks, powers[:, good].max(axis=1, initial=0))
        classes = np.floor(10 * np.log10(powers[0, good]) / _CLASS_DB).astype(int)
        for level in set(classes.tolist()):
            if level not in self._sums:
                self._sums[level] = np.zeros(self._size)
            chosen = np.flatnonzero(good)[classes == level]
            kernels.accumulate(rows, chosen, self._sums[level], self._max_hold)
        for level in sorted(self._sums)[:-_KEPT_CLASSES]:
            self._sums[min(filter(level.__lt__, self._sums))] += self._sums.pop(level)
