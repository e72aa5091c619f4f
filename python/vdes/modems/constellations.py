"""Gray-coded 16QAM of unit mean power."""

import math

import numpy as np

from vdes.coding.bits import numbers
from vdes.units import Bits, Samples, SoftBits

_UNIT = 1 / math.sqrt(10)
_LEVELS = np.array([-3, -1, 3, 1]) * _UNIT
QAM16 = (_LEVELS[:, None] + 1j * _LEVELS).ravel().astype(np.complex64)
"""Two bits give I and two Q: 00, 01, 11 and 10 are −3, −1, +1 and +3."""


def qam16(bits: Bits) -> Samples:
    return QAM16.take(numbers(bits, 4))


def qam16_soft_bits(symbols: Samples) -> SoftBits:
    """Max-log ratios, to a common scale."""
    parts = np.ascontiguousarray(symbols).view(np.float32).ravel()
    soft_bits = np.empty((len(parts), 2), np.float32)
    inner = np.clip(parts, -2 * _UNIT, 2 * _UNIT)
    soft_bits[:, 0] = inner - 2 * parts
    soft_bits[:, 1] = np.abs(parts) - 2 * _UNIT
    return soft_bits.ravel()
