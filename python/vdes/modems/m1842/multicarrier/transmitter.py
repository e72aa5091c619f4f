"""Filtered multicarrier 16QAM as a stream and in bursts."""

import numpy as np

from vdes.coding.bits import Grouper
from vdes.dsp.converters import Chain, upconverter
from vdes.dsp.pulses import ramped
from vdes.modems.constellations import points
from vdes.modems.interface import Port
from vdes.modems.m1842 import frame
from vdes.modems.m1842.multicarrier.waveform import Waveform
from vdes.packets import Packet
from vdes.units import Bits, Samples


def _upconverter(port: Port, waveform: Waveform) -> Chain:
    port.require_width(2 * waveform.edge_hz)
    return upconverter(
        waveform.rate_hz,
        port.rate_hz,
        offset_hz=port.offset_hz,
        pass_hz=waveform.edge_hz,
        level_dbfs=port.mode.level_dbfs,
        tails=False,
    )


class Modulator:
    """Unframed, every carrier holds data."""

    def __init__(self, port: Port) -> None:
        self._waveform = Waveform(port.mode)
        self._converter = _upconverter(port, self._waveform)
        self._grouper = Grouper(4 * self._waveform.carriers)
        self._overlap: Samples = np.zeros(self._waveform.bank.extent(0), np.complex64)
        self._sent = 0

    def process(self, bits: Bits) -> Samples:
        symbols = points(self._grouper.process(bits), 4)
        samples = self._waveform.bank.synthesise(symbols, self._sent, self._overlap)
        self._sent += len(symbols) // self._waveform.carriers
        done = len(samples) - len(self._overlap)
        self._overlap = samples[done:]
        return self._converter.process(samples[:done])

    def flush(self) -> Samples:
        last = self.process(self._grouper.flush())
        tail = self._converter.whole(self._overlap)
        self._overlap, self._sent = np.zeros_like(self._overlap), 0
        return np.concatenate([last, tail])


class Transmitter:
    max_payload_bytes = frame.MAX_PAYLOAD_BYTES

    def __init__(self, port: Port) -> None:
        self.waveform = Waveform(port.mode)
        self._converter = _upconverter(port, self.waveform)

    def duration_s(self, packet: Packet) -> float:
        count = self.waveform.symbol_count(frame.size_bits(packet))
        return self.waveform.bank.extent(count) / self.waveform.rate_hz

    def render(self, packet: Packet) -> Samples:
        waveform = self.waveform
        bits = frame.encode(packet, waveform.bits_per_symbol)
        symbols = waveform.known(waveform.symbol_count(len(bits)))
        symbols[symbols == 0] = points(bits, 4)
        # The pulse's tails are the ramps; this only takes the step off their far ends.
        return self._converter.whole(ramped(waveform.synthesise(symbols), waveform.step))
