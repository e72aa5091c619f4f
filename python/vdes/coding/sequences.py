"""Shift-register sequences, and M.2092's scrambler."""

import functools
from collections.abc import Sequence

import numpy as np

from vdes.coding.bits import from_text
from vdes.units import Bits, SoftBits

_SCRAMBLER_CELLS = "100101010000000"
_SCRAMBLER_PERIOD = 2**15 - 1


def continued(start: Bits, delays: Sequence[int], count: int) -> Bits:
    """The `count` bits after `start`, each the xor of those `delays` before it."""
    known = len(start)
    bits = np.concatenate([start, np.zeros(count, np.uint8)])
    stretch = 1
    while known < len(bits):
        # The sequence also obeys its recurrence with every delay doubled, so the steps can grow.
        while 2 * stretch * max(delays) <= known:
            stretch *= 2
        step = min(stretch * min(delays), len(bits) - known)
        for delay in delays:
            bits[known : known + step] ^= bits[known - stretch * delay :][:step]
        known += step
    return bits[len(start) :]


@functools.cache
def _scrambler_period() -> Bits:
    return continued(from_text(_SCRAMBLER_CELLS[::-1]), (14, 15), _SCRAMBLER_PERIOD)


def scrambler(count: int, start: int = 0) -> Bits:
    period = _scrambler_period()
    if start + count <= len(period):
        return period[start : start + count]
    return np.resize(period, start + count)[start:]


def scramble(bits: Bits, start: int = 0) -> Bits:
    return bits ^ scrambler(len(bits), start)


def descramble(soft_bits: SoftBits, start: int = 0) -> SoftBits:
    return np.where(scrambler(len(soft_bits), start), -soft_bits, soft_bits)


@functools.cache
def gold_code() -> Bits:
    """SS0, the first of the two 2047-chip codes that spread VDE-SAT."""
    start = from_text("0000010001100001010011")
    return np.concatenate(
        [start, continued(start, (1, 8, 10, 12, 17, 18, 19, 22), 2047 - len(start))]
    )
