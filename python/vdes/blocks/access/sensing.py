"""The carrier-sense block, and the stream of readings that it writes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from vdes.access import CarrierSense, Reading, RslMeter, Rule, State
from vdes.blocks.base import LARGE_BUFFER, StreamBlock
from vdes.blocks.clock import StreamClock
from vdes.blocks.faults import guarded
from vdes.errors import InputError
from vdes.standards.modes import Mode, Station
from vdes.units import Samples

READING = (np.float64, 7)
"""time_s, rsl_dbm, floor_dbm, threshold_dbm, the state's number, and the two parts of the epoch."""

_STATES = list(State)
_NUMBERS = {state: float(number) for number, state in enumerate(_STATES)}


def unpack(row: list[float]) -> tuple[Reading, tuple[int, float]]:
    time_s, rsl_dbm, floor_dbm, threshold_dbm, state, whole_s, rest_s = row
    return Reading(time_s, rsl_dbm, floor_dbm, threshold_dbm, _STATES[int(state)]), (
        int(whole_s),
        rest_s,
    )


class Sensor:
    """The meter and the rule, as the carrier-sense block and the transceiver both use them."""

    def __init__(
        self,
        mode: Mode | str,
        rate_hz: float,
        *,
        full_scale_dbm: float | None,
        offset_hz: float = 0.0,
        station: Station | str = Station.COAST,
        rule: Rule | str = Rule.MIC,
        noise_floor_dbm: float | None = None,
    ) -> None:
        if full_scale_dbm is None and Rule(rule) is not Rule.RTCM:
            raise InputError(
                f"the {rule} rule needs levels in dBm: calibrate the radio, give its full-scale "
                "level, or use the rtcm rule"
            )
        self.unit = "dBFS" if full_scale_dbm is None else "dBm"
        self.meter = RslMeter(
            mode, rate_hz, full_scale_dbm=full_scale_dbm or 0.0, offset_hz=offset_hz
        )
        self.sense = CarrierSense(mode, station=station, rule=rule, noise_floor_dbm=noise_floor_dbm)
        self.latest: Reading | None = None
        self._reported_s = -np.inf

    def readings(self, samples: Samples, lost: int | None) -> Iterator[Reading]:
        levels = [] if lost is None else self.meter.gap(lost)
        return itertools.starmap(self.sense.update, levels + self.meter.process(samples))

    def is_news(self, reading: Reading, interval_s: float) -> bool:
        """Whether its state differs from the last one's, or the interval has passed."""
        previous, self.latest = self.latest, reading
        if (
            previous
            and previous.state is reading.state
            and reading.time_s < self._reported_s + interval_s - 1e-6
        ):
            return False
        self._reported_s = reading.time_s
        return True

    def record(self, reading: Reading) -> dict[str, Any]:
        """Uncalibrated levels go under names that say so."""
        return {
            key.replace("dbm", self.unit.lower()): value for key, value in reading._asdict().items()
        }


class carrier_sense(StreamBlock):
    """Writes a reading each 2 ms, for a burst scheduler.

    It publishes one at each change of state, and every `interval_s`. With no `full_scale_dbm`
    levels are in dBFS, and only the ``rtcm`` rule will run.
    """

    def __init__(
        self,
        mode: Mode | str,
        rate_hz: float,
        *,
        full_scale_dbm: float | None,
        offset_hz: float = 0.0,
        station: Station | str = Station.COAST,
        rule: Rule | str = Rule.MIC,
        noise_floor_dbm: float | None = None,
        interval_s: float = 0.1,
    ) -> None:
        StreamBlock.__init__(self, np.complex64, READING, ["readings"])
        self._sensor = Sensor(
            mode,
            rate_hz,
            full_scale_dbm=full_scale_dbm,
            offset_hz=offset_hz,
            station=station,
            rule=rule,
            noise_floor_dbm=noise_floor_dbm,
        )
        self._clock, self._interval_s = StreamClock(rate_hz), interval_s
        self._expansion = 500 / rate_hz
        # From these two GNU Radio sizes the buffer before us, and large chunks are far cheaper.
        self.set_relative_rate(self._expansion)
        self._set_output_buffer(2 * math.ceil(4 * LARGE_BUFFER * self._expansion))
        self._listen("events", self._on_event)

    def reading(self) -> Reading | None:
        """The latest."""
        return self._sensor.latest

    @guarded
    def _on_event(self, message: Any) -> None:
        event = pmt.to_python(message)
        if event["event"] == "scheduled":
            with self._lock:
                self._sensor.sense.transmitting(event["time_s"], event["duration_s"])

    def _convert(self, items: np.ndarray) -> np.ndarray:
        cells: list[float] = []
        sensor = self._sensor
        for samples, lost in self._clock.split(self, items):
            whole_s, rest_s = map(float, self._clock.epoch)
            for reading in sensor.readings(samples, lost):
                time_s, rsl_dbm, floor_dbm, threshold_dbm, state = reading
                cells += time_s, rsl_dbm, floor_dbm, threshold_dbm, _NUMBERS[state], whole_s, rest_s
                if sensor.is_news(reading, self._interval_s):
                    self._publish("readings", sensor.record(reading))
        return np.fromiter(cells, np.float64).reshape(-1, READING[1])
