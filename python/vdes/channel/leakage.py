"""The most that a transmitter may leak, as noise."""

import numpy as np

from vdes.channel.noise import white_noise
from vdes.dsp.filters import Resampler
from vdes.dsp.pulses import Pulse, Times
from vdes.standards.modes import Station
from vdes.standards.profiles import Profile, get_profile
from vdes.units import Samples, from_db, watts_to_dbm

_TAPS = 512


def _density(profile: Profile, distances_hz: Times) -> Times:
    """Power a hertz, as a share of the carrier's."""
    density = np.zeros(len(distances_hz))
    if mask := profile.mask:
        points_hz, points_db = np.transpose(mask.points)
        levels_db = np.interp(distances_hz, points_hz, points_db, left=-np.inf, right=-np.inf)
        density += 10 ** (levels_db / 10) / mask.reference_hz
    for band in profile.adjacent:
        required_db = band.required_db(watts_to_dbm(profile.ship.power_w))
        if required_db is not None and band.station is not Station.COAST:
            inside = np.abs(distances_hz - band.offset_hz) <= band.width_hz / 2
            density += inside * from_db(-required_db) / band.width_hz
    return density


class Leakage:
    """To add to a signal of unit power."""

    def __init__(self, mode: str, rate_hz: float, rng: np.random.Generator) -> None:
        distances_hz = np.fft.rfftfreq(16 * _TAPS, 1 / rate_hz)
        response = np.fft.irfft(np.sqrt(_density(get_profile(mode), distances_hz) * rate_hz))
        taps = response[: _TAPS // 2] * np.kaiser(_TAPS - 1, 7)[_TAPS // 2 - 1 :]
        self._filter = Resampler(
            Pulse(lambda times: taps[np.abs(times).astype(int)], len(taps)), 1, 1
        )
        self._rng = rng
        self._filter.process(white_noise(rng, _TAPS, 1))

    def take(self, count: int) -> Samples:
        return self._filter.process(white_noise(self._rng, count, 1))
