"""Which radio, on which channel. Nothing here imports GNU Radio."""

import dataclasses

from vdes.errors import InputError, require_range, unknown
from vdes.standards.channels import get_channel, protected_channel
from vdes.standards.modes import Station

__all__ = ["RadioSettings"]

KINDS = ("uhd", "soapy", "zmq", "ether", "file")
_RADIATING = ("uhd", "soapy", "zmq")
_OFF_CENTRE_HZ = 100e3


@dataclasses.dataclass(frozen=True, kw_only=True)
class RadioSettings:
    radio: str
    """``uhd:ARGS``, ``soapy:ARGS``, ``zmq:RX[,TX]``, ``ether:NAME`` or ``file:IN[,OUT]``."""
    rate_hz: float = 1e6
    channel: str | None = None
    leg: Station = Station.SHIP
    """Which of a two-frequency channel's legs to work on."""
    frequency_hz: float | None = None
    offset_hz: float | None = None
    """How far above the radio's own centre the channel lies. None keeps it clear of DC."""
    ppm: float = 0.0
    """How fast the radio's reference runs."""
    rx_gain_db: float = 0.0
    tx_gain_db: float = 0.0
    rx_antenna: str | None = None
    format: str | None = None
    """Of a raw file."""
    transmit: bool = False
    cabled: bool = False
    """Allows channels that are closed to data, and AIS 1 and 2."""
    timeout_s: float = 60.0
    """The longest that the transmitter may stay on."""
    full_scale_dbm: float | None = None
    """In place of a stored calibration."""
    calibration: str | None = None
    """A calibration file other than the user's own."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("radio", self.kind, KINDS)
        if self.channel is not None and self.frequency_hz is not None:
            raise InputError("give a channel or a frequency, not both")
        if self.channel is None and self.frequency_hz is None and self.kind in _RADIATING:
            raise InputError("give the radio a channel or a frequency")
        require_range("the sample rate", self.rate_hz, 1e3, 20e6)
        require_range("the frequency", self.carrier_hz, 9e3, 6e9)
        require_range("the offset", self.offset_hz or 0, -self.rate_hz / 2, self.rate_hz / 2)
        require_range("ppm", self.ppm, -500, 500)
        require_range("the time-out", self.timeout_s, 0.01, 3600)

    @property
    def kind(self) -> str:
        return self.radio.partition(":")[0].lower()

    @property
    def arguments(self) -> str:
        return self.radio.partition(":")[2]

    @property
    def carrier_hz(self) -> float:
        if self.frequency_hz is not None:
            return self.frequency_hz
        return get_channel(self.channel or "21").transmit_hz(self.leg)

    @property
    def may_transmit(self) -> bool:
        return self.transmit or self.kind not in _RADIATING

    def wanted_offset_hz(self, width_hz: float) -> float:
        if self.offset_hz is not None:
            return self.offset_hz
        # A radio's DC blocker and carrier leak sit at its centre; a stream has neither.
        fits = (
            self.kind in ("uhd", "soapy")
            and _OFF_CENTRE_HZ + width_hz / 2 + 25e3 <= 0.45 * self.rate_hz
        )
        return _OFF_CENTRE_HZ if fits and width_hz < 2 * _OFF_CENTRE_HZ else 0.0

    def require_permission(self, width_hz: float) -> None:
        """Refuse to transmit so wide a signal here, unless that has been allowed."""
        if not self.may_transmit:
            raise InputError("nothing is sent without --transmit; it needs a licence or a cable")
        if self.channel is not None and width_hz > (channel := get_channel(self.channel)).width_hz:
            raise InputError(
                f"a signal of {width_hz / 1e3:g} kHz does not fit channel {channel.name}"
            )
        closed = protected_channel(self.carrier_hz, width_hz)
        if closed and self.kind in _RADIATING and not self.cabled:
            raise InputError(f"channel {closed} is closed to this; on a cable, add --cabled")
