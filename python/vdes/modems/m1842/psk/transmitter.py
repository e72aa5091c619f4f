"""Differential PSK as a stream and in bursts."""

import math

import numpy as np

from vdes.coding.bits import Grouper
from vdes.dsp.converters import pulse_shaper
from vdes.modems.interface import Port
from vdes.modems.m1842 import frame
from vdes.modems.m1842.psk.waveform import PREAMBLE_SYMBOLS, Waveform
from vdes.modems.m1842.sending import require_width
from vdes.packets import Packet
from vdes.units import Bits, Samples, amplitude


class Modulator:
    def __init__(self, port: Port) -> None:
        mode = port.mode
        self.waveform = Waveform(mode)
        require_width(port, (1 + self.waveform.rolloff) * mode.symbol_rate_bd)
        pulse = self.waveform.pulse.scaled(amplitude(mode.level_dbfs))
        self._shaper = pulse_shaper(
            pulse, mode.symbol_rate_bd, port.rate_hz, offset_hz=port.offset_hz
        )
        self._grouper = Grouper(self.waveform.width)
        self._phase = 0
        self.delay_s = self._shaper.delay_s
        """From the first sample to the first symbol's centre."""

    def process(self, bits: Bits) -> Samples:
        return self._shape(self._grouper.process(bits))

    def flush(self) -> Samples:
        tail = np.concatenate([self._shape(self._grouper.flush()), self._shaper.flush()])
        self._phase = 0
        return tail

    def _shape(self, bits: Bits) -> Samples:
        symbols, self._phase = self.waveform.symbols(bits, self._phase)
        return self._shaper.process(symbols)


class Transmitter:
    """The pulse's own tails are the ramps, so a burst is no wider than the continuous signal."""

    max_payload_bytes = frame.MAX_PAYLOAD_BYTES

    def __init__(self, port: Port) -> None:
        self.modulator = Modulator(port)
        self._symbol_rate_bd = port.mode.symbol_rate_bd

    def duration_s(self, packet: Packet) -> float:
        symbols = PREAMBLE_SYMBOLS + math.ceil(frame.size_bits(packet) / self.modulator.waveform.width)
        return (symbols - 1) / self._symbol_rate_bd + 2 * self.modulator.delay_s

    def render(self, packet: Packet) -> Samples:
        waveform = self.modulator.waveform
        bits = np.concatenate([waveform.preamble, frame.encode(packet, waveform.width)])
        return np.concatenate([self.modulator.process(bits), self.modulator.flush()])
