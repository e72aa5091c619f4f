"""A stream's level over time, in constant memory."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from vdes._kernels import levels as kernels
from vdes.units import Samples

# One class for each dB that single precision can hold.
_LOWEST_DB, _CLASSES = -400, 800
_GATE_DB = 10
_LEAST_FLATS = 4


@dataclasses.dataclass(frozen=True)
class Gate:
    """The blocks that are within 10 dB of the level at which most of the energy is sent."""

    power: float
    on_blocks: int
    silent_blocks: int
    """Those that are too far down, or too many, to be dips of the modulation."""


def weighted_median(weights: NDArray[np.float64]) -> int:
    return int(np.searchsorted(np.cumsum(weights), weights.sum() / 2))


class Levels:
    """Sorts short blocks by their power, so that the gate can be chosen after the event."""

    def __init__(self, block_size: int, full_scale: float | None) -> None:
        self.block_size = block_size
        self._full_scale = full_scale
        self._held: Samples = np.zeros(0, np.complex64)
        self._counts = np.zeros(_CLASSES, np.int64)
        self._sums = np.zeros(_CLASSES)
        self._peaks = kernels.Peaks()
        self._overflowed = False

    def process(self, samples: Samples) -> NDArray[np.float64]:
        """The power of each block that these samples complete."""
        self._peaks.process(samples)
        head = -len(self._held) % self.block_size
        begun = np.concatenate([self._held, samples[:head]])
        parts = [kernels.block_powers(part, self.block_size) for part in (begun, samples[head:])]
        powers = np.concatenate(parts)
        rest = samples[head + len(parts[1]) * self.block_size :]
        self._held = np.concatenate([begun[len(parts[0]) * self.block_size :], rest])
        good = powers[np.isfinite(powers)]
        self._overflowed |= len(good) < len(powers)
        classes = (
            (10 * np.log10(np.maximum(good, 1e-40)) - _LOWEST_DB).astype(int).clip(0, _CLASSES - 1)
        )
        self._counts += np.bincount(classes, minlength=_CLASSES)
        self._sums += np.bincount(classes, good, _CLASSES)
        return powers

    def gate(self) -> Gate | None:
        """None if there has been no signal at all."""
        if not self._sums.any():
            return None
        lowest = max(weighted_median(self._sums) - _GATE_DB, 0)
        on = int(self._counts[lowest:].sum())
        off, deep = (int(self._counts[: max(lowest - db, 0)].sum()) for db in (0, _GATE_DB))
        return Gate(float(self._sums[lowest:].sum()) / on, on, off if 4 * off > on else deep)

    @property
    def mean_power(self) -> float:
        return float(self._sums.sum() / self._counts.sum())

    @property
    def all_finite(self) -> bool:
        return self._peaks.all_finite and not self._overflowed

    @property
    def peak_power(self) -> float:
        return self._peaks.power

    @property
    def clipped(self) -> bool:
        """At an integer format's limit, or flat-topped in I or Q with corners beyond the flat."""
        peaks = self._peaks
        if self._full_scale is not None and peaks.rail >= self._full_scale:
            return True
        return peaks.flats >= _LEAST_FLATS and peaks.power > 1.04 * peaks.rail**2
