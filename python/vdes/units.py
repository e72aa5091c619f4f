"""Sample types and decibels. A mean |x|² of 1 is 0 dBFS."""

import math

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Bits = NDArray[np.uint8]
"""One bit an element; bytes unpack most significant bit first."""
SoftBits = NDArray[np.float32]
"""Log-likelihood ratios, ln P(0) / P(1): positive means 0."""

THERMAL_NOISE_DBM_PER_HZ = -173.975
"""kT at the 290 K to which noise figures refer."""


def to_db(power_ratio: float) -> float:
    return -math.inf if power_ratio == 0 else 10 * math.log10(power_ratio)


def from_db(level_db: float) -> float:
    return 10 ** (level_db / 10)


def amplitude(level_db: float) -> float:
    return 10 ** (level_db / 20)


def watts_to_dbm(power_w: float) -> float:
    return to_db(power_w) + 30


def mean_power(samples: NDArray[np.complexfloating]) -> float:
    return float(np.mean(np.square(np.abs(samples), dtype=np.float64)))
