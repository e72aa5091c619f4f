"""Constellations of unit mean power, mapped as M.2092 maps them."""

import math

import numpy as np

from vdes.coding.bits import numbers
from vdes.units import Bits, Samples, SoftBits

_UNIT = 1 / math.sqrt(10)
_AXIS_LEVELS = {
    1: np.array([-1, 1], np.float32),
    2: np.array([-1, 1], np.float32) * np.float32(math.sqrt(0.5)),
    4: np.array([-3, -1, 3, 1], np.float32) * np.float32(_UNIT),
}
"""By bits a symbol: the levels of I, and but for BPSK of Q, in the order of their bits."""

_POINTS = {
    width: (levels[:, None] + 1j * levels).ravel() if width > 1 else levels
    for width, levels in _AXIS_LEVELS.items()
} | {3: np.exp(0.25j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5]))}


def points(bits: Bits, width: int) -> Samples:
    """BPSK, QPSK or 16QAM, I first. For 8PSK the mapping is merely Gray's."""
    return _POINTS[width].astype(np.complex64).take(numbers(bits, width))


def quarter_turns(count: int, first: int = 0) -> Samples:
    """What makes QPSK π/4-QPSK: symbols of odd index are turned back by 45°."""
    turns = np.ones(count, np.complex64)
    turns[1 - first % 2 :: 2] = np.exp(-0.25j * np.pi)
    return turns


def soft_bits(symbols: Samples, width: int) -> SoftBits:
    """Max-log ratios of BPSK, QPSK or 16QAM, to a common scale."""
    parts = np.ascontiguousarray(symbols).view(np.float32).ravel()
    if width < 4:
        return -parts[:: 3 - width]
    ratios = np.empty((len(parts), 2), np.float32)
    ratios[:, 0] = np.clip(parts, -2 * _UNIT, 2 * _UNIT) - 2 * parts
    ratios[:, 1] = np.abs(parts) - 2 * _UNIT
    return ratios.ravel()
