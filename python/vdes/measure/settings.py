"""How to measure."""

import dataclasses
import enum

from vdes.errors import require_range, unknown
from vdes.standards.modes import Station


class Detector(enum.StrEnum):
    """For adjacent power and the mask."""

    AUTO = "auto"
    """Max hold for bursts, the mean for a continuous signal."""
    MEAN = "mean"
    MAX_HOLD = "max-hold"

    @classmethod
    def _missing_(cls, value: object) -> "Detector":
        raise unknown("detector", value, cls)


@dataclasses.dataclass(frozen=True, kw_only=True)
class MeasureSettings:
    station: Station = Station.COAST
    power_w: float | None = None
    """What limits in dBm refer to. None for the station's maximum."""
    offset_hz: float = 0.0
    """Where the carrier should be, from the centre of the stream."""
    center_hz: float | None = None
    full_scale_dbm: float | None = None
    """What 0 dBFS stands for at the transmitter's output. With it the power is judged too."""
    rbw_hz: float | None = None
    """None for 1/125 of the channel."""
    detector: Detector = Detector.AUTO
    gate: bool = True
    """Whether to leave out the time between bursts."""
    x_db: float = 26.0
    stepped_mask: bool = False
    """Read the mask as steps, not as straight lines between its points."""
    clip_level: float | None = None
    """The size of I or Q at which the converter clips, if it is known."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "station", Station(self.station))
        object.__setattr__(self, "detector", Detector(self.detector))
        require_range("the offset", self.offset_hz, -1e9, 1e9)
        require_range("x_db", self.x_db, 0.1, 100)
        require_range("full_scale_dbm", self.full_scale_dbm or 0, -250, 150)
        if self.power_w is not None:
            require_range("the power in watts", self.power_w, 1e-9, 1e7)
