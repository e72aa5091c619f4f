"""Blocks that receive."""

import dataclasses
import logging
from typing import Any

import numpy as np

from vdes import modems
from vdes.blocks.base import LARGE_BUFFER, SinkBlock, StreamBlock
from vdes.blocks.clock import StreamClock
from vdes.blocks.messages import received_pdu
from vdes.modems.monitor import Monitor
from vdes.modems.patterns import ErrorCount, ErrorCounter
from vdes.packets import ReceivedPacket
from vdes.standards.modes import Mode, get_mode

_log = logging.getLogger(__name__)


class _Receiving(SinkBlock):
    """Starts a fresh receiver after each gap, and keeps packets' times in stream time."""

    def __init__(self, rate_hz: float, ports: list[str]) -> None:
        SinkBlock.__init__(self, np.complex64, ports)
        self._rate_hz = rate_hz
        self._clock = StreamClock(rate_hz)
        self._position = self._origin = 0
        self._receiver = self._build()

    def _build(self) -> Any:
        raise NotImplementedError

    def _restart(self, lost: int = 0) -> None:
        fresh = self._build()
        self._deliver(self._receiver.flush())
        self._origin = self._position = self._position + lost
        self._receiver = fresh

    def _take(self, items: np.ndarray) -> None:
        for samples, lost in self._clock.split(self, items):
            if lost is not None:
                _log.warning("%d samples were lost", lost)
                self._restart(lost)
            self._position += len(samples)
            self._deliver(self._receiver.process(samples))

    def _finish(self) -> None:
        self._restart()

    def _deliver(self, packets: list[ReceivedPacket]) -> None:
        for packet in packets:
            time_s = packet.time_s + self._origin / self._rate_hz
            self._publish("pdus", dataclasses.replace(packet, time_s=time_s), received_pdu)
            if packet.symbols is not None:
                self._publish("symbols", packet.symbols)


class receiver(_Receiving):
    """Finds bursts, and publishes each packet as a PDU with what was measured of it."""

    def __init__(self, mode: Mode | str, rate_hz: float, *, offset_hz: float = 0.0) -> None:
        self._mode, self._offset_hz = mode, offset_hz
        _Receiving.__init__(self, rate_hz, ["pdus", "symbols"])

    def set_offset_hz(self, offset_hz: float) -> None:
        with self._lock:
            get_mode(self._mode).require_rate(self._rate_hz, offset_hz)
            self._offset_hz = offset_hz
            self._restart()

    def _build(self) -> modems.Receiver:
        return modems.receiver(self._mode, self._rate_hz, offset_hz=self._offset_hz)


class monitor(_Receiving):
    """Decodes AIS, ASM and VDE-TER from one wide stream, and reports each channel's occupancy."""

    def __init__(
        self, rate_hz: float, center_hz: float, *, ppm: float = 0.0, interval_s: float = 1.0
    ) -> None:
        self._center_hz, self._ppm = center_hz, ppm
        _Receiving.__init__(self, rate_hz, ["pdus", "symbols", "occupancy"])
        self._interval = self._due = max(round(interval_s * rate_hz), 1)

    def occupancy(self) -> dict[str, float]:
        """The share of the time that each channel has been busy since the last gap."""
        with self._lock:
            return self._receiver.occupancy()

    def _build(self) -> Monitor:
        return Monitor(self._rate_hz, self._center_hz, ppm=self._ppm)

    def _take(self, items: np.ndarray) -> None:
        super()._take(items)
        if self._position >= self._due:
            self._due = self._position + self._interval
            self._publish("occupancy", self._receiver.occupancy())

    def _finish(self) -> None:
        self._publish("occupancy", self._receiver.occupancy())
        super()._finish()


class demodulator(StreamBlock):
    """An unframed signal to bits, one to a byte. It runs about a thousand symbols behind."""

    def __init__(self, mode: Mode | str, rate_hz: float, *, offset_hz: float = 0.0) -> None:
        StreamBlock.__init__(self, np.complex64, np.uint8, buffer=LARGE_BUFFER)
        self._demodulator = modems.demodulator(mode, rate_hz, offset_hz=offset_hz)
        self._expansion = get_mode(mode).bit_rate_bps / rate_hz

    def _convert(self, items: np.ndarray) -> np.ndarray:
        return self._demodulator.process(items)


class error_counter(SinkBlock):
    """Counts the errors in a stream of bits against PN9, PN15 or PN23."""

    def __init__(self, pattern: str = "pn9", *, interval_bits: int = 10_000) -> None:
        SinkBlock.__init__(self, np.uint8, ["counts"])
        self._pattern, self._interval, self._since = pattern, interval_bits, 0
        self._counter = ErrorCounter(pattern)

    def count(self) -> ErrorCount:
        return self._counter.count

    def reset(self) -> None:
        with self._lock:
            self._counter = ErrorCounter(self._pattern)

    def _take(self, items: np.ndarray) -> None:
        self._counter.process(items)
        self._since += len(items)
        if self._since >= self._interval:
            self._since = 0
            self._finish()

    def _finish(self) -> None:
        count = self.count()
        self._publish("counts", vars(count) | {"ber": count.ber})
