"""Every AIS, ASM and VDE-TER channel of one wide capture, at once."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Iterable

from vdes import modems
from vdes.access.rsl import RslMeter
from vdes.errors import InputError, require_range
from vdes.modems import ais
from vdes.modems.interface import Port
from vdes.packets import ReceivedPacket
from vdes.standards.channels import get_channel
from vdes.standards.modes import get_mode
from vdes.units import Samples

__all__ = ["Monitor", "measure_ppm"]

# A link stands for all of its bandwidth. 2026 and 2086 are for satellites only.
_RECEIVERS = {
    "AIS 1": "ais",
    "AIS 2": "ais",
    "ASM 1": "link-5",
    "ASM 2": "link-5",
    **dict.fromkeys(("2024", "2084", "2025", "2085"), "link-11"),
    **dict.fromkeys(("2024+2084", "2084+2025", "2025+2085"), "link-14"),
    "2024+2084+2025+2085": "link-17",
}
_METERED = ("2024", "2084", "2025", "2085", "2026", "2086", "ASM 1", "AIS 1", "ASM 2", "AIS 2")
_BUSY_OVER_FLOOR_DB = 10
# A burst's own skirts are not a neighbour's traffic, however clean the recording.
_DYNAMIC_RANGE_DB = 70
_TRIAL_PPM = range(-96, 97, 32)
_ENOUGH_PACKETS = 9


class Monitor:
    """Channels that lie outside the capture are left out. `ppm` is how fast the receiver's reference runs."""

    def __init__(
        self, rate_hz: float, center_hz: float, *, ppm: float = 0.0, ais_only: bool = False
    ) -> None:
        require_range("ppm", ppm, -500, 500)
        require_range("the sample rate", rate_hz, 1, 1e9)

        def offsets_hz(names: Iterable[str]) -> dict[str, float]:
            """A channel that only the ppm pushes over the edge is kept, at the edge."""
            offsets = {}
            for channel in map(get_channel, names):
                room_hz = (rate_hz - channel.width_hz) / 2
                if abs(channel.ship_hz - center_hz) <= room_hz:
                    offset_hz = channel.ship_hz / (1 + ppm * 1e-6) - center_hz
                    offsets[channel.name] = min(max(offset_hz, -room_hz), room_hz)
            return offsets

        wanted = [name for name, mode in _RECEIVERS.items() if mode == "ais" or not ais_only]
        self._receivers = {
            name: _receiver(name, rate_hz, hz) for name, hz in offsets_hz(wanted).items()
        }
        if not self._receivers:
            raise InputError(
                f"{rate_hz:.10g} S/s about {center_hz / 1e6:.10g} MHz holds no "
                f"{'AIS' if ais_only else 'VDES'} channel"
            )
        self._meters = {
            name: RslMeter("ais", rate_hz, full_scale_dbm=0, offset_hz=offset_hz)
            for name, offset_hz in offsets_hz(() if ais_only else _METERED).items()
        }
        self._levels: dict[str, collections.Counter[int]] = {
            name: collections.Counter() for name in self._meters
        }

    def process(self, samples: Samples) -> list[ReceivedPacket]:
        """Each packet has its ``channel`` in `extra`."""
        for name, meter in self._meters.items():
            levels = (level for _, level in meter.process(samples) if not math.isnan(level))
            self._levels[name].update(round(max(level, -400)) for level in levels)
        return _merged({name: each.process(samples) for name, each in self._receivers.items()})

    def flush(self) -> list[ReceivedPacket]:
        return _merged({name: each.flush() for name, each in self._receivers.items()})

    def occupancy(self) -> dict[str, float]:
        """The share of 2 ms readings that lie 10 dB over the quietest channel's median."""
        heard = {name: levels for name, levels in self._levels.items() if levels}
        if not heard:
            return {}
        floor_db = min(_median(levels) for levels in heard.values())
        peak_db = max(max(levels) for levels in heard.values())
        threshold_db = max(floor_db + _BUSY_OVER_FLOOR_DB, peak_db - _DYNAMIC_RANGE_DB)
        return {
            name: sum(count for level, count in levels.items() if level > threshold_db)
            / levels.total()
            for name, levels in heard.items()
        }


def measure_ppm(chunks: Iterable[Samples], rate_hz: float, center_hz: float) -> float:
    """A receiver's error, up to ±110 ppm, from the AIS stations that it hears."""
    monitors = {ppm: Monitor(rate_hz, center_hz, ppm=ppm, ais_only=True) for ppm in _TRIAL_PPM}
    estimates: list[float] = []

    def note(ppm: float, packets: list[ReceivedPacket]) -> None:
        estimates.extend(ppm - 1e6 * packet.frequency_error_hz / center_hz for packet in packets)

    for chunk in chunks:
        for ppm, monitor in monitors.items():
            note(ppm, monitor.process(chunk))
        if len(estimates) >= _ENOUGH_PACKETS:
            break
    for ppm, monitor in monitors.items():
        note(ppm, monitor.flush())
    if not estimates:
        raise InputError("no AIS station was heard, so the ppm error cannot be measured")
    return statistics.median(estimates)


def _receiver(channel: str, rate_hz: float, offset_hz: float) -> modems.Receiver:
    if _RECEIVERS[channel] == "ais":
        return ais.receiver(Port(get_mode("ais"), rate_hz, offset_hz), False, channel)
    return modems.receiver(_RECEIVERS[channel], rate_hz, offset_hz=offset_hz)


def _median(levels: collections.Counter[int]) -> int:
    left = levels.total() / 2
    return next(level for level in sorted(levels) if (left := left - levels[level]) <= 0)


def _merged(heard: dict[str, list[ReceivedPacket]]) -> list[ReceivedPacket]:
    packets = [
        packet
        if "channel" in packet.extra
        else dataclasses.replace(packet, extra={"channel": name})
        for name, each in heard.items()
        for packet in each
    ]
    return sorted(packets, key=lambda packet: packet.time_s)
