"""The received signal level: the mean power in the channel over each 2 ms."""

import math

import numpy as np

from vdes._kernels import levels as kernels
from vdes.dsp.converters import downconverter
from vdes.errors import require_range
from vdes.standards.modes import Mode, get_mode
from vdes.units import Samples

READING_S = 0.002
# The filter falls between these distances inside and outside the channel's edge. A neighbour's
# signal begins 2.8 kHz beyond it.
_INSIDE_HZ, _OUTSIDE_HZ = 2000.0, 2600.0


class RslMeter:
    """Gives (time_s, rsl_dbm), where the time is the reading's end. NaN marks a bad reading."""

    def __init__(
        self, mode: Mode | str, rate_hz: float, *, full_scale_dbm: float, offset_hz: float = 0.0
    ) -> None:
        mode = get_mode(mode)
        mode.require_rate(rate_hz, offset_hz)
        require_range("full_scale_dbm", full_scale_dbm, -250, 150)
        half_hz = mode.channel_hz / 2
        # At this rate a reading is a whole number of samples, whatever the radio's rate.
        self._size = 4 * math.ceil(2 * (half_hz + _OUTSIDE_HZ) * READING_S / 4)
        self._filter_rate_hz = self._size / READING_S
        self._filter = downconverter(
            rate_hz,
            self._filter_rate_hz,
            offset_hz=offset_hz,
            pass_hz=max(half_hz - _INSIDE_HZ, half_hz / 2),
            stop_hz=half_hz + _OUTSIDE_HZ,
        )
        self._rate_hz = rate_hz
        self._full_scale_dbm = full_scale_dbm
        self._held: Samples = np.zeros(0, np.complex64)
        self._position = self._origin = self._readings = 0

    def process(self, samples: Samples) -> list[tuple[float, float]]:
        self._position += len(samples)
        held = np.concatenate([self._held, self._filter.process(samples)])
        powers = kernels.block_powers(held, self._size).tolist()
        self._held = held[len(powers) * self._size :]
        origin_s, first = self._origin / self._rate_hz, self._readings + 1
        self._readings += len(powers)
        return [
            (origin_s + number / 500, self._dbm(power))
            for number, power in enumerate(powers, first)
        ]

    @property
    def lacking(self) -> int:
        """About how many more samples the next reading needs."""
        needed_s = (
            (self._readings + 1) * READING_S + self._filter.delay_s - 1 / self._filter_rate_hz
        )
        return max(int(needed_s * self._rate_hz) - 1 - (self._position - self._origin), 1)

    def gap(self, lost: int = 0) -> list[tuple[float, float]]:
        """So many samples are missing here. Gives the one bad reading that spans them."""
        self._filter.flush()
        self._held = self._held[:0]
        self._origin = self._position = self._position + lost
        self._readings = 0
        return [(self._origin / self._rate_hz, math.nan)]

    def _dbm(self, power: float) -> float:
        if power == 0:
            return -math.inf
        return 10 * math.log10(power) + self._full_scale_dbm if power < math.inf else math.nan
