"""Holding a spectrum against a profile, item by item."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from vdes.measure.centre import find_centre
from vdes.measure.results import Item, Trace, Verdict
from vdes.measure.settings import MeasureSettings
from vdes.measure.spectrum import Powers, Spectrum
from vdes.standards.profiles import Adjacent, Emission, Mask, Profile
from vdes.units import to_db, watts_to_dbm

_NARROW = "the span is too narrow"
# Single precision shows nothing under this.
_FLOOR = 1e-16


@dataclasses.dataclass(frozen=True)
class Observation:
    """Spectra as shares of the mean power in the channel, against the offset from the carrier."""

    edges_hz: Powers
    mean: Spectrum
    max_hold: Spectrum
    adjacent_peaks: list[float] | None
    """For each of `adjacent_bands`, when the detector is max hold."""
    channel_dbfs: float
    peak_to_average_db: float
    signal_s: float


def adjacent_bands(
    profile: Profile, settings: MeasureSettings
) -> list[tuple[Adjacent, float, float]]:
    """Each limit with its lower band's edges, and again with its upper band's."""
    return [
        (each, side * each.offset_hz - each.width_hz / 2, side * each.offset_hz + each.width_hz / 2)
        for each in profile.adjacent
        if each.station in (None, settings.station)
        for side in (-1, 1)
    ]


def _db(shares: Powers) -> Powers:
    return 10 * np.log10(np.maximum(shares, _FLOOR))


class Judge:
    """With no observation every item is incomplete, for the reason given."""

    def __init__(
        self,
        profile: Profile,
        settings: MeasureSettings,
        *,
        rate_hz: float,
        rbw_hz: float,
        seen: Observation | None,
        reason: str = "",
    ) -> None:
        self._profile, self._settings, self._seen = profile, settings, seen
        self._rbw_hz, self._reason = rbw_hz, reason
        self._span_hz = (-rate_hz / 2 - settings.offset_hz, rate_hz / 2 - settings.offset_hz)
        self._rating = profile.rating(settings.station)
        self.power_w = settings.power_w or self._rating.power_w
        self._measured_dbm = None
        if seen and settings.full_scale_dbm is not None:
            self._measured_dbm = seen.channel_dbfs + settings.full_scale_dbm
        self._power_dbm = max(watts_to_dbm(self.power_w), self._measured_dbm or -math.inf)
        self._offsets_hz = (seen.edges_hz[1:] + seen.edges_hz[:-1]) / 2 if seen else np.zeros(0)

    def items(self) -> list[Item]:
        items = [*self._bandwidths(), *self._adjacent(), *self._powers()]
        if self._profile.mask:
            items.append(self._mask(self._profile.mask))
        if self._zones():
            items.append(self._spurious())
        return items if self._seen else [dataclasses.replace(i, note=self._reason) for i in items]

    def trace(self) -> Trace | None:
        if not self._seen:
            return None
        offsets_hz, limits = self._offsets_hz, []
        for each, low_hz, high_hz in adjacent_bands(self._profile, self._settings):
            if (required_db := each.required_db(self._power_dbm)) is not None:
                level_dbc = -required_db + to_db(self._rbw_hz / each.width_hz)
                limits.append(
                    np.where((offsets_hz >= low_hz) & (offsets_hz <= high_hz), level_dbc, np.nan)
                )
        if mask := self._profile.mask:
            limits.append(self._mask_dbc(mask) + to_db(self._rbw_hz / mask.reference_hz))
        for zone, near_hz, far_hz in self._zones():
            level_dbc = to_db(self._rbw_hz / self._reference_hz(zone)) - self._required_db(zone)
            inside = (np.abs(offsets_hz) >= near_hz) & (np.abs(offsets_hz) <= far_hz)
            limits.append(np.where(inside, level_dbc, np.nan))
        bins = self._rbw_hz / (offsets_hz[1] - offsets_hz[0])
        mean, held = (_db(each.powers * bins) for each in (self._seen.mean, self._seen.max_hold))
        return Trace(offsets_hz, mean, held, np.fmin.reduce([offsets_hz * np.nan, *limits]))

    def _bandwidths(self) -> Iterator[Item]:
        obw_hz = x_db_hz = error_hz = None
        x_db, doubt_hz = self._settings.x_db, 0.0
        if seen := self._seen:
            reach_hz = 2.5 * self._profile.channel_hz
            occupied_hz = seen.mean.occupied(-reach_hz, reach_hz)
            obw_hz = occupied_hz[1] - occupied_hz[0]
            error_hz, doubt_hz = find_centre(self._offsets_hz, seen.mean.powers, occupied_hz)
            if obw_hz > 4 * self._rbw_hz:
                # A band's edge rests on the 0.5 % beyond it, which a short record barely samples.
                doubt_hz = max(doubt_hz, 2 * math.sqrt(0.0025 * obw_hz / seen.signal_s))
            near = np.abs(self._offsets_hz) <= reach_hz
            levels_db = _db(seen.mean.powers[near])
            above = np.flatnonzero(levels_db >= levels_db.max() - x_db)
            if above[0] > 0 and above[-1] < len(levels_db) - 1:
                x_db_hz = float(np.ptp(self._offsets_hz[near][above]))
        yield Item.judged(
            "obw_hz", "occupied bandwidth", "Hz", obw_hz, at_most=self._profile.obw_hz
        )
        title = f"{x_db:g} dB bandwidth"
        yield Item("x_db_bandwidth_hz", title, "Hz", x_db_hz, note="" if x_db_hz else _NARROW)
        yield self._frequency(error_hz, doubt_hz)

    def _frequency(self, error_hz: float | None, doubt_hz: float) -> Item:
        settings, rating = self._settings, self._rating
        within_hz, note = rating.frequency_hz, ""
        if rating.frequency_ppm is not None:
            center_hz = settings.center_hz
            carrier_hz = center_hz + settings.offset_hz if center_hz else self._profile.nominal_hz
            within_hz = rating.frequency_ppm * 1e-6 * carrier_hz
            note = f"{rating.frequency_ppm:g} ppm of {carrier_hz / 1e6:.7g} MHz"
        item = Item.judged(
            "frequency_error_hz", "frequency error", "Hz", error_hz, within=within_hz, note=note
        )
        if item.margin is None or abs(item.margin) >= doubt_hz:
            return item
        note = f"the record or its pattern is too short to tell: ±{doubt_hz:.0f} Hz"
        return dataclasses.replace(item, verdict=Verdict.INCOMPLETE, note=note)

    def _adjacent(self) -> Iterator[Item]:
        for place, (each, low_hz, high_hz) in enumerate(
            adjacent_bands(self._profile, self._settings)
        ):
            ratio_db = None
            if self._seen and self._span_hz[0] <= low_hz and high_hz <= self._span_hz[1]:
                peaks = self._seen.adjacent_peaks
                share = peaks[place] if peaks else float(self._seen.mean.power(low_hz, high_hz))
                ratio_db = -to_db(max(share, _FLOOR))
            side, order = ("lower", "upper")[place % 2], place // 2 + 1 if place > 1 else ""
            note = "" if each.max_dbm is None else f"{each.max_dbm:g} dBm at {self.power_w:g} W"
            yield Item.judged(
                f"aclr{order}_{side}_db",
                f"ACLR at {(low_hz + high_hz) / 2e3:+g} kHz",
                "dB",
                ratio_db,
                at_least=each.required_db(self._power_dbm),
                note=_NARROW if ratio_db is None else note,
            )

    def _powers(self) -> Iterator[Item]:
        seen, most_w = self._seen, self._rating.power_w
        yield Item(
            "channel_power_dbfs", "channel power", "dBFS", seen.channel_dbfs if seen else None
        )
        yield Item(
            "peak_to_average_db", "peak to average", "dB", seen.peak_to_average_db if seen else None
        )
        if self.power_w > most_w:
            yield Item.judged("stated_power_w", "stated power", "W", self.power_w, at_most=most_w)
        if self._settings.full_scale_dbm is not None:
            least_dbm = None
            if tolerance := self._profile.power_tolerance_percent:
                least_dbm = watts_to_dbm(self.power_w * (1 + tolerance[0] / 100))
                most_w = min(most_w, self.power_w * (1 + tolerance[1] / 100))
            yield Item.judged(
                "power_dbm",
                "power",
                "dBm",
                self._measured_dbm,
                at_most=watts_to_dbm(most_w),
                at_least=least_dbm,
            )

    def _mask_dbc(self, mask: Mask) -> Powers:
        """NaN where the mask says nothing."""
        points_hz, levels_dbc = np.transpose(mask.points)
        distances_hz = np.abs(self._offsets_hz)
        line = np.interp(distances_hz, points_hz, levels_dbc, left=np.nan, right=np.nan)
        steps = levels_dbc[np.searchsorted(points_hz, distances_hz, side="right") - 1]
        return steps + 0 * line if self._settings.stepped_mask else line

    def _mask(self, mask: Mask) -> Item:
        name, title, limits_dbc = "mask_dbc", "spectrum mask", self._mask_dbc(mask)
        if not self._seen or np.isnan(limits_dbc).all():
            return Item.judged(name, title, "dBc", None, at_most=mask.points[-1][1], note=_NARROW)
        spectrum = self._seen.max_hold if self._seen.adjacent_peaks is not None else self._seen.mean
        half_hz = max(mask.reference_hz, self._rbw_hz) / 2
        levels_dbc = _db(spectrum.power(self._offsets_hz - half_hz, self._offsets_hz + half_hz))
        worst = np.nanargmin(limits_dbc - levels_dbc)
        reading = "steps" if self._settings.stepped_mask else "lines"
        note = (
            f"in {2 * half_hz:g} Hz at {self._offsets_hz[worst] / 1e3:+.1f} kHz; read as {reading}"
        )
        level_dbc, limit_dbc = float(levels_dbc[worst]), float(limits_dbc[worst])
        item = Item.judged(name, title, "dBc", level_dbc, at_most=limit_dbc, note=note)
        is_whole = min(-self._span_hz[0], self._span_hz[1]) >= mask.points[-1][0]
        return item if is_whole else item.doubted(f"{_NARROW} for the whole mask")

    def _zones(self) -> list[tuple[Emission, float, float]]:
        profile = self._profile
        zones = (
            (profile.out_of_band, profile.channel_hz / 2, profile.spurious_from_hz),
            (profile.spurious, profile.spurious_from_hz, 1e12),
        )
        return [(zone, near_hz, far_hz) for zone, near_hz, far_hz in zones if zone]

    def _reference_hz(self, zone: Emission) -> float:
        # This holds all but 0.1 dB of a tone, so a spur is not read low.
        return zone.reference_hz or 2.5 * self._rbw_hz

    def _required_db(self, zone: Emission) -> float:
        return zone.required_db(self._power_dbm) or 0.0

    def _skirt(self, zone: Emission, centres_hz: Powers) -> Powers:
        """In an adjacent channel the modulation has its own limit; only what stands out of it is spurious."""
        skirt, width_hz = np.zeros(len(centres_hz)), self._reference_hz(zone)
        if self._seen and zone is self._profile.out_of_band:
            sides = [centres_hz + 2 * side * width_hz for side in (-1, 1)]
            beside = np.maximum(
                *(self._seen.mean.power(hz - width_hz / 2, hz + width_hz / 2) for hz in sides)
            )
            for _, low_hz, high_hz in adjacent_bands(self._profile, self._settings):
                skirt = np.where((centres_hz >= low_hz) & (centres_hz <= high_hz), beside, skirt)
        return skirt

    def _spurious(self) -> Item:
        name, title = "spurious_dbc", "spurious emissions"
        found = []
        for zone, near_hz, far_hz in self._zones():
            half_hz = self._reference_hz(zone) / 2
            for edges_hz in ((-far_hz, -near_hz), (near_hz, far_hz)):
                centres_hz = self._offsets_hz[
                    np.clip(self._offsets_hz, *edges_hz) == self._offsets_hz
                ]
                if self._seen and len(centres_hz) > 2:
                    bands_hz = np.clip([centres_hz - half_hz, centres_hz + half_hz], *edges_hz)
                    levels_dbc = _db(
                        self._seen.mean.power(*bands_hz) - self._skirt(zone, centres_hz)
                    )
                    low_hz, high_hz = bands_hz[:, levels_dbc.argmax()].clip(*self._span_hz)
                    note = (
                        f"worst from {low_hz / 1e3:+.1f} to {high_hz / 1e3:+.1f} kHz; searched "
                        f"{self._span_hz[0] / 1e3:+g} to {self._span_hz[1] / 1e3:+g} kHz only"
                    )
                    level_dbc, limit_dbc = float(levels_dbc.max()), -self._required_db(zone)
                    found.append(
                        Item.judged(name, title, "dBc", level_dbc, at_most=limit_dbc, note=note)
                    )
        limit_dbc = -self._required_db(self._zones()[0][0])
        unseen = Item.judged(name, title, "dBc", None, at_most=limit_dbc, note=_NARROW)
        return min(found, key=lambda item: item.margin or 0.0, default=unseen)
