"""What a front end is asked for, and what it gives."""

import dataclasses
import logging
from typing import Any

from vdes.errors import InputError
from vdes.station.calibration import Calibration
from vdes.station.tuning import RadioSettings

_log = logging.getLogger(__name__)

_MOST_MISTUNED_HZ = 1000.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Use:
    width_hz: float
    receive: bool = True
    transmit: bool = False
    bursts: bool = True
    """False for one unbroken signal."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Radio:
    device: str
    """What a calibration is stored under."""
    rate_hz: float
    """What the device really gives."""
    offset_hz: float
    """Where the channel really lies in its streams."""
    source: Any = None
    sink: Any = None
    output: str = "paced"
    """How the sink takes bursts; ``confirmed`` if it has UHD's ``async_msgs``."""
    rx_gain_db: float = 0.0
    full_scale_dbm: float | None = None
    calibration: Calibration | None = None


def centre_to_ask(settings: RadioSettings, use: Use) -> float:
    return (settings.carrier_hz - settings.wanted_offset_hz(use.width_hz)) / (
        1 + settings.ppm * 1e-6
    )


def as_tuned(
    settings: RadioSettings, use: Use, tunings: list[tuple[float, float]]
) -> dict[str, Any]:
    """The rate and offset, from each direction's real rate and centre."""
    (rate_hz, centre_hz), *others = tunings
    if any(abs(rate - rate_hz) > 1e-6 * rate_hz or abs(hz - centre_hz) > 5 for rate, hz in others):
        raise InputError(
            "the radio gives different rates or frequencies to receive and to transmit"
        )
    if abs(centre_hz - centre_to_ask(settings, use)) > _MOST_MISTUNED_HZ:
        raise InputError(f"the radio cannot tune there; it gave {centre_hz / 1e6:.6f} MHz")
    if abs(rate_hz - settings.rate_hz) > 1e-9 * rate_hz:
        _log.warning("the radio runs at %.10g S/s, not %.10g", rate_hz, settings.rate_hz)
    return {
        "rate_hz": rate_hz,
        "offset_hz": settings.carrier_hz - centre_hz * (1 + settings.ppm * 1e-6),
    }
