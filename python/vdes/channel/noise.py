"""White Gaussian noise."""

import math

import numpy as np

from vdes.units import Samples


def white_noise(rng: np.random.Generator, count: int, power: float) -> Samples:
    parts = rng.standard_normal(2 * count, dtype=np.float32)
    parts *= np.float32(math.sqrt(power / 2))
    return parts.view(np.complex64)
