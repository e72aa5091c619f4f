"""The whole channel."""

import dataclasses

import numpy as np

from vdes.channel.amplifier import Amplifier
from vdes.channel.fading import Fading
from vdes.channel.interferers import InterferenceSource, Interferer
from vdes.channel.noise import white_noise
from vdes.dsp.filters import Mixer, Resampler
from vdes.dsp.pulses import lowpass
from vdes.errors import require_range
from vdes.units import THERMAL_NOISE_DBM_PER_HZ, Samples, amplitude, from_db


def noise_density_dbm_per_hz(noise_figure_db: float) -> float:
    return THERMAL_NOISE_DBM_PER_HZ + noise_figure_db


@dataclasses.dataclass(frozen=True, kw_only=True)
class ChannelSettings:
    level_dbm: float
    """The wanted signal's mean level at the receiver's input."""
    input_dbfs: float = 0.0
    """The mean level of the samples that go in."""
    full_scale_dbm: float = 0.0
    """What 0 dBFS stands for in the samples that come out."""
    noise_figure_db: float | None = 6.0
    """None for no noise."""
    frequency_error_hz: float = 0.0
    """Carrier error and steady Doppler shift."""
    frequency_drift_hz_per_s: float = 0.0
    clock_error_ppm: float = 0.0
    """Positive when the transmitter's clock is fast."""
    fading: str = "none"
    fading_doppler_hz: float = 7.3
    """The largest Doppler shift: 50 km/h at 157 MHz."""
    amplifier: Amplifier | None = None
    interferers: tuple[Interferer, ...] = ()

    def __post_init__(self) -> None:
        for name in ("level_dbm", "input_dbfs", "full_scale_dbm"):
            require_range(name, getattr(self, name), -250, 150)
        require_range("noise_figure_db", self.noise_figure_db or 0, 0, 150)
        require_range("frequency_error_hz", self.frequency_error_hz, -1e9, 1e9)
        require_range("frequency_drift_hz_per_s", self.frequency_drift_hz_per_s, -1e6, 1e6)
        require_range("clock_error_ppm", self.clock_error_ppm, -1e4, 1e4)
        require_range("fading_doppler_hz", self.fading_doppler_hz, 0, 1000)


class Channel:
    """Passes a stream through `settings`. The same seed gives the same noise and fading."""

    def __init__(self, rate_hz: float, settings: ChannelSettings, *, seed: int = 0) -> None:
        require_range("the sample rate", rate_hz, 1, 1e9)
        self.settings = settings
        self._rate_hz = rate_hz
        self._noise_rng, fading_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(2)
        )
        self._stages: list[Fading | Mixer | Resampler] = []
        if settings.clock_error_ppm:
            ratio = 1 + settings.clock_error_ppm * 1e-6
            self._stages.append(Resampler(lowpass(0.44, 0.56, 1.0, 100), ratio, 1))
        if settings.fading != "none":
            doppler_hz = settings.fading_doppler_hz
            self._stages.append(Fading(settings.fading, rate_hz, doppler_hz, fading_rng))
        self._stages.append(Mixer(settings.frequency_error_hz, rate_hz))
        self._interferers = [
            InterferenceSource(each, rate_hz, np.random.default_rng([seed, place]))
            for place, each in enumerate(settings.interferers)
        ]
        self._position = 0

    def set_levels(self, *, level_dbm: float, noise_figure_db: float | None) -> None:
        self.settings = dataclasses.replace(
            self.settings, level_dbm=level_dbm, noise_figure_db=noise_figure_db
        )

    def process(self, samples: Samples) -> Samples:
        samples = np.asarray(samples, np.complex64)
        if amplifier := self.settings.amplifier:
            samples = amplifier.apply(samples, self.settings.input_dbfs)
        for stage in self._stages:
            samples = stage.process(samples)
        return self._received(samples)

    def flush(self) -> Samples:
        tail = np.zeros(0, np.complex64)
        for stage in self._stages:
            tail = np.concatenate([stage.process(tail), stage.flush()])
        return self._received(tail)

    def _received(self, wanted: Samples) -> Samples:
        settings, count = self.settings, len(wanted)
        gain_db = settings.level_dbm - settings.full_scale_dbm - settings.input_dbfs
        total = wanted * np.float32(amplitude(gain_db))
        if drift := settings.frequency_drift_hz_per_s:
            times_s = (self._position + np.arange(count)) / self._rate_hz
            total *= np.exp(1j * np.pi * drift * times_s**2)
        self._position += count
        for interferer, source in zip(settings.interferers, self._interferers, strict=True):
            gain = amplitude(interferer.level_dbm - settings.full_scale_dbm)
            total += source.take(count) * np.float32(gain)
        if settings.noise_figure_db is not None:
            density_dbfs = (
                noise_density_dbm_per_hz(settings.noise_figure_db) - settings.full_scale_dbm
            )
            total += white_noise(self._noise_rng, count, from_db(density_dbfs) * self._rate_hz)
        return total
