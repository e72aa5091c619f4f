"""What the M.1842 transmitters share."""

import math

from vdes.coding.bits import unpack
from vdes.errors import InputError
from vdes.modems.interface import Port
from vdes.units import Bits

# The fraction of π, in hexadecimal: nothing in it repeats or is related to the scrambler.
_PREAMBLE = unpack(
    bytes.fromhex("243f6a8885a308d313198a2e03707344a4093822299f31d0082efa98ec4e6c89")
)


def preamble_bits(count: int) -> Bits:
    return _PREAMBLE[:count]


def require_width(port: Port, width_hz: float) -> None:
    """Refuse a signal that another symbol rate or shaping has made too wide for the rate."""
    needed_hz = math.ceil(width_hz + 2 * abs(port.offset_hz))
    if port.rate_hz < needed_hz:
        raise InputError(
            f"a rate of {port.rate_hz:.10g} S/s is too low for {port.mode.name} with this symbol "
            f"rate and shaping: it needs {needed_hz} S/s or more"
        )
