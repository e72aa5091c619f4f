"""The streaming analyser."""

from pathlib import Path

import numpy as np

from vdes.errors import InputError, require_range
from vdes.measure.levels import Gate, Levels
from vdes.measure.limits import Judge, Observation, adjacent_bands
from vdes.measure.results import Measurement, Verdict
from vdes.measure.settings import Detector, MeasureSettings
from vdes.measure.spectrum import HOPS_PER_WINDOW, Averager, Spectrum
from vdes.standards.modes import Mode
from vdes.standards.profiles import Profile, get_profile
from vdes.units import Samples, mean_power, to_db

# The default RBW as a share of the channel. At MIC's 500 Hz, OBW can read 0.6 % wide.
_RBW_SHARE = 1 / 125
# In reciprocal channel widths: a block, the edge of a record, and the least silence of a burst.
_BLOCK, _EDGE, _SILENCE = 12, 1.5, 500
# A record's end this far under its peak is a burst's own ramp, and is measured as one.
_QUIET_EDGE = 1e-4


class Analyser:
    """Measures a stream of any length against a profile, a mode's profile, or a TOML file."""

    def __init__(
        self,
        profile: Profile | Mode | Path | str,
        rate_hz: float,
        settings: MeasureSettings | None = None,
    ) -> None:
        self.profile = get_profile(profile)
        self.settings = settings = settings or MeasureSettings()
        require_range("the sample rate", rate_hz, 1, 1e9)
        channel_hz, offset_hz = self.profile.channel_hz, settings.offset_hz
        if rate_hz < (needed_hz := channel_hz + 2 * abs(offset_hz)):
            raise InputError(
                f"a rate of {rate_hz:.10g} S/s is too low for {self.profile.title}: "
                f"it needs {needed_hz:.10g} S/s or more"
            )
        self._rate_hz = rate_hz
        self._per_width = rate_hz / min(channel_hz, 2 * (self.profile.obw_hz or channel_hz))
        rbw_hz = _RBW_SHARE * channel_hz if settings.rbw_hz is None else settings.rbw_hz
        require_range("the resolution bandwidth", rbw_hz, 1e-3, channel_hz / 16)
        bands = [(-channel_hz / 2, channel_hz / 2)]
        bands += [(low, high) for _, low, high in adjacent_bands(self.profile, settings)]
        self._averager = Averager(rate_hz, rbw_hz, np.add(bands, offset_hz).tolist())
        self._levels = Levels(round(_BLOCK * self._per_width), settings.clip_level)
        self._opening: Samples | None = np.zeros(0, np.complex64)
        self._closing: Samples = np.zeros(0, np.complex64)
        self._quiet_edges = self._gaps = self._count = 0

    def process(self, samples: Samples) -> None:
        samples = np.asarray(samples, np.complex64)
        size = self._averager.window_size
        self._count += len(samples)
        self._levels.process(samples)
        self._closing = np.concatenate([self._closing, samples[-size:]])[-size:]
        if self._opening is not None:
            self._opening = samples = np.concatenate([self._opening, samples])
            if len(samples) < size:
                return
            self._opening = None
            self._pad_if_quiet(samples[:size])
        self._averager.process(samples)

    def gap(self) -> None:
        """Samples were lost here. The result cannot then be a pass."""
        self._gaps += 1
        self._averager.break_stream()

    def flush(self) -> Measurement:
        """End the stream and give the result."""
        if self._opening is None:
            self._pad_if_quiet(self._closing[::-1])
            self._closing = self._closing[:0]
        return self.result()

    def result(self) -> Measurement:
        """The result so far."""
        settings, gate = self.settings, self._levels.gate()
        silence = gate.silent_blocks * _BLOCK if gate else 0
        bursts = gate is not None and (silence > _SILENCE or self._quiet_edges == 2)
        detector = settings.detector
        if detector is Detector.AUTO:
            detector = Detector.MAX_HOLD if bursts else Detector.MEAN
        seen, reason = None, "the record is too short"
        if gate is None and self._count >= self._levels.block_size:
            reason = "there is no signal"
        elif gate and self._averager.segments > HOPS_PER_WINDOW:
            seen = self._observe(gate, bursts and settings.gate, detector)
        rbw_hz = self._averager.rbw_hz
        judge = Judge(
            self.profile, settings, rate_hz=self._rate_hz, rbw_hz=rbw_hz, seen=seen, reason=reason
        )
        items, warnings = judge.items(), self._warnings()
        if warnings:
            items = [item.doubted(warnings[0]) for item in items]
        return Measurement(
            profile=self.profile.title,
            verdict=Verdict.of(item.verdict for item in items),
            items=tuple(items),
            station=settings.station,
            power_w=judge.power_w,
            rbw_hz=rbw_hz,
            detector=detector,
            bursts=bursts,
            clipped=self._levels.clipped,
            duration_s=self._count / self._rate_hz,
            warnings=warnings,
            trace=judge.trace(),
        )

    def _pad_if_quiet(self, inward: Samples) -> None:
        """Windows barely see a record's ends, where a lone burst has its ramps."""
        if len(inward):
            edge = inward[: max(round(_EDGE * self._per_width), 2)]
            with np.errstate(over="ignore", invalid="ignore"):
                is_quiet = mean_power(edge) <= _QUIET_EDGE * float(np.abs(inward).max()) ** 2
            if is_quiet:
                self._quiet_edges += 1
                self._averager.process(np.zeros(len(inward), np.complex64))

    def _observe(self, gate: Gate, gated: bool, detector: Detector) -> Observation:
        power = gate.power if gated else self._levels.mean_power
        edges_hz = self._averager.edges_hz - self.settings.offset_hz
        shape = self._averager.mean(gated=gated)
        half_hz = self.profile.channel_hz / 2
        in_channel = max(float(Spectrum(shape, edges_hz).power(-half_hz, half_hz)), 1e-300)
        channel_power = power * in_channel / shape.sum()
        peaks = (self._averager.band_peaks[1:] / channel_power).tolist()
        return Observation(
            edges_hz,
            Spectrum(shape / in_channel, edges_hz),
            Spectrum(self._averager.max_hold / channel_power, edges_hz),
            peaks if detector is Detector.MAX_HOLD else None,
            to_db(channel_power),
            to_db(self._levels.peak_power / power),
            gate.on_blocks * self._levels.block_size / self._rate_hz,
        )

    def _warnings(self) -> tuple[str, ...]:
        doubts = {
            "the signal is clipped": self._levels.clipped,
            "some samples are not finite": not self._levels.all_finite,
            "the stream has gaps": self._gaps,
        }
        return tuple(doubt for doubt, holds in doubts.items() if holds)
