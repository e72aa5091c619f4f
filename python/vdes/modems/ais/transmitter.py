"""AIS bursts."""

import numpy as np
from numpy.typing import NDArray

from vdes.coding.bits import from_text, to_text
from vdes.coding.crc import hdlc_check
from vdes.errors import InputError
from vdes.modems.gmsk import BurstShaper
from vdes.modems.interface import Port
from vdes.packets import Packet
from vdes.units import Bits, Samples

RAMP_BITS = 8
TRAINING = "01" * 12
MAX_PAYLOAD_BYTES = 133
"""What five slots hold."""

_FLAG = "01111110"
# Each ramp ends two bits clear of the training sequence and of the last flag.
_RAMPED_BITS = RAMP_BITS - 2


def framed(payload: bytes) -> Bits:
    """From the training sequence to the closing flag. Each byte goes least significant bit first."""
    if not 0 < len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"an AIS payload has 1 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    bits = np.unpackbits(np.frombuffer(payload + hdlc_check(payload), np.uint8), bitorder="little")
    return from_text(TRAINING + _FLAG + to_text(bits).replace("11111", "111110") + _FLAG)


def nrzi(bits: Bits) -> NDArray[np.float32]:
    """A zero changes the level."""
    return np.cumprod(np.where(bits, 1, -1), dtype=np.float32)


class Transmitter:
    max_payload_bytes = MAX_PAYLOAD_BYTES

    def __init__(self, port: Port) -> None:
        self.shaper = BurstShaper(port)
        self._bit_rate_bps = port.mode.symbol_rate_bd

    def duration_s(self, packet: Packet) -> float:
        return (len(framed(packet.payload)) + 2 * RAMP_BITS) / self._bit_rate_bps

    def render(self, packet: Packet) -> Samples:
        edge = np.zeros(RAMP_BITS, np.uint8)
        return self.shaper.render(
            nrzi(np.concatenate([edge, framed(packet.payload), edge])), _RAMPED_BITS
        )
