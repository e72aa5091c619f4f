"""Limit profiles: what a transmitter is judged against."""

import dataclasses
import functools
import itertools
from pathlib import Path

from vdes.errors import InputError, require_range, unknown
from vdes.standards.modes import Mode, Station, all_modes, get_mode
from vdes.standards.tables import rows
from vdes.text.numbers import folded
from vdes.text.schema import build
from vdes.text.settings import load_settings

__all__ = ["Adjacent", "Emission", "Mask", "Profile", "Rating", "get_profile", "profile_names"]


@dataclasses.dataclass(frozen=True)
class Rating:
    """The limits of one kind of station."""

    power_w: float
    frequency_ppm: float | None = None
    frequency_hz: float | None = None

    def __post_init__(self) -> None:
        require_range("power_w", self.power_w, 1e-9, 1e7)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _PowerLimit:
    min_db: float | None = None
    """How far under the carrier."""
    max_dbm: float | None = None
    either: bool = False
    """Whether meeting one of the two is enough."""

    def __post_init__(self) -> None:
        require_range("min_db, which counts down from the carrier,", self.min_db or 0, 0, 200)

    def required_db(self, power_dbm: float) -> float | None:
        """How far under a carrier of this power."""
        absolute = None if self.max_dbm is None else power_dbm - self.max_dbm
        limits = [limit for limit in (self.min_db, absolute) if limit is not None]
        return (min if self.either else max)(limits, default=None)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Adjacent(_PowerLimit):
    """A band on each side of the carrier."""

    offset_hz: float
    width_hz: float
    station: Station | None = None
    """None for both."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("offset_hz", self.offset_hz, 1, 1e9)
        require_range("width_hz", self.width_hz, 1, 2 * self.offset_hz)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Emission(_PowerLimit):
    reference_hz: float | None = None
    """The bandwidth that the limit applies in; None for the resolution bandwidth."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_db is None and self.max_dbm is None:
            raise InputError("give min_db, max_dbm or both")
        if self.reference_hz is not None:
            require_range("reference_hz", self.reference_hz, 1, 1e9)


@dataclasses.dataclass(frozen=True)
class Mask:
    points: tuple[tuple[float, float], ...]
    """Offset in Hz and level in dBc, outward from the carrier."""
    reference_hz: float

    def __post_init__(self) -> None:
        require_range("reference_hz", self.reference_hz, 1, 1e9)
        offsets = [0, *(offset_hz for offset_hz, _ in self.points)]
        if len(offsets) < 3 or any(near >= far for near, far in itertools.pairwise(offsets)):
            raise InputError("a mask needs two or more points, at rising offsets above zero")
        for _, level_dbc in self.points:
            require_range("a mask's level in dBc", level_dbc, -200, 0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Profile:
    title: str
    channel_hz: float
    nominal_hz: float = 157.1375e6
    """The frequency that ppm refers to when the true one is not known."""
    coast: Rating = Rating(50.0)
    ship: Rating = Rating(25.0)
    power_tolerance_percent: tuple[float, float] | None = None
    obw_hz: float | None = None
    adjacent: tuple[Adjacent, ...] = ()
    mask: Mask | None = None
    out_of_band: Emission | None = None
    """From the channel's edge to the spurious domain."""
    spurious: Emission | None = None

    def __post_init__(self) -> None:
        require_range("channel_hz", self.channel_hz, 10, 1e8)
        require_range("nominal_hz", self.nominal_hz, 1, 1e12)
        if self.power_tolerance_percent:
            require_range("the lower power tolerance", self.power_tolerance_percent[0], -99.9, 0)
            require_range("the upper power tolerance", self.power_tolerance_percent[1], 0, 1000)

    @property
    def spurious_from_hz(self) -> float:
        """2.5 times the necessary bandwidth."""
        return 2.5 * (self.obw_hz or self.channel_hz)

    def rating(self, station: Station | str) -> Rating:
        return self.coast if Station(station) is Station.COAST else self.ship


@functools.cache
def _tables() -> dict[str, dict[str, object]]:
    return rows("profiles")


def profile_names() -> tuple[str, ...]:
    return tuple(_tables())


def get_profile(profile: Profile | Mode | Path | str) -> Profile:
    """A built-in profile by its name or its mode, or a TOML file."""
    if isinstance(profile, Profile):
        return profile
    if isinstance(profile, Path) or str(profile).lower().endswith(".toml"):
        return load_settings(Profile, str(profile))
    wanted = folded(profile.profile if isinstance(profile, Mode) else profile)
    for name, table in _tables().items():
        if folded(name) == wanted:
            return build(Profile, table, name)
    if isinstance(profile, Mode):
        raise InputError(f"{profile.name} has no limit profile; give one")
    try:
        mode = get_mode(profile)
    except InputError:
        known = {*profile_names(), *(mode.name for mode in all_modes())}
        raise unknown("mode or profile", profile, sorted(known)) from None
    return get_profile(mode)
