"""Four-level GMSK as a stream and in bursts."""

import math

import numpy as np

from vdes.coding.bits import Grouper
from vdes.dsp.converters import Chain, upconverter
from vdes.dsp.gaussian import SAMPLES_PER_SYMBOL, GaussianModulator, ramped
from vdes.modems.interface import Port
from vdes.modems.m1842 import frame
from vdes.modems.m1842.gmsk.waveform import PREAMBLE, levels, shaping, width_hz
from vdes.modems.m1842.sending import require_width
from vdes.packets import Packet
from vdes.units import Bits, Samples

_RAMP_SYMBOLS = 10
# Sent under each ramp. Two are at full power, so that the frame's ends have known neighbours.
_EDGE = np.tile(np.array([1, -1], np.float32), _RAMP_SYMBOLS // 2 + 1)


def _upconverter(port: Port, *, tails: bool) -> Chain:
    mode = port.mode
    require_width(port, width_hz(mode))
    return upconverter(
        SAMPLES_PER_SYMBOL * mode.symbol_rate_bd,
        port.rate_hz,
        offset_hz=port.offset_hz,
        pass_hz=min(0.85 * width_hz(mode), 3.5 * mode.symbol_rate_bd),
        level_dbfs=mode.level_dbfs,
        tails=tails,
    )


class Modulator:
    def __init__(self, port: Port) -> None:
        self._grouper = Grouper(2)
        self._modulator = GaussianModulator(*shaping(port.mode))
        self._converter = _upconverter(port, tails=True)
        self._sent = 0

    def process(self, bits: Bits) -> Samples:
        samples = self._modulator.process(levels(self._grouper.process(bits)))
        # The carrier rises with the first symbols; switched on at once it would splatter.
        size = self._modulator.delay_symbols * SAMPLES_PER_SYMBOL
        if self._sent < size:
            places = np.arange(self._sent, min(size, self._sent + len(samples)))
            samples[: len(places)] *= np.sin(np.pi / 2 * places / size) ** 2
        self._sent += len(samples)
        return self._converter.process(samples)

    def flush(self) -> Samples:
        last = self.process(self._grouper.flush())
        tail = self._modulator.flush()
        size = len(tail) // 2
        tail[-size:] *= np.cos(np.pi / 2 * np.arange(1, size + 1) / size) ** 2
        self._sent = 0
        return np.concatenate([last, self._converter.process(tail), self._converter.flush()])


class Transmitter:
    max_payload_bytes = frame.MAX_PAYLOAD_BYTES

    def __init__(self, port: Port) -> None:
        self._modulator = GaussianModulator(*shaping(port.mode))
        self._converter = _upconverter(port, tails=False)
        self._symbol_rate_bd = port.mode.symbol_rate_bd
        self.preamble_s = len(_EDGE) / self._symbol_rate_bd
        """From the ramp's start to the centre of the preamble's first symbol."""

    def duration_s(self, packet: Packet) -> float:
        symbols = 2 * len(_EDGE) + len(PREAMBLE) + math.ceil(frame.size_bits(packet) / 2)
        return symbols / self._symbol_rate_bd

    def render(self, packet: Packet) -> Samples:
        symbols = np.concatenate([_EDGE, PREAMBLE, levels(frame.encode(packet, 2)), _EDGE])
        burst = ramped(self.baseband(symbols), _RAMP_SYMBOLS * SAMPLES_PER_SYMBOL)
        return self._converter.whole(burst)

    def baseband(self, symbols: np.ndarray) -> Samples:
        """From the centre of the first symbol, at the modulator's own rate."""
        samples = np.concatenate([self._modulator.process(symbols), self._modulator.flush()])
        delay = self._modulator.delay_symbols * SAMPLES_PER_SYMBOL
        return samples[delay:-delay]
