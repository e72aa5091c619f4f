"""The bits from which each M.1842 mode takes its preamble."""

from vdes.coding.bits import unpack
from vdes.units import Bits

# The fraction of π, in hexadecimal: nothing in it repeats or is related to the scrambler.
_PREAMBLE = unpack(
    bytes.fromhex("243f6a8885a308d313198a2e03707344a4093822299f31d0082efa98ec4e6c89")
)


def preamble_bits(count: int) -> Bits:
    return _PREAMBLE[:count]
