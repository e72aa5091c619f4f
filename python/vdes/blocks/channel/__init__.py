"""The channel block."""

from typing import Any

import numpy as np

from vdes.blocks.base import StreamBlock
from vdes.channel import Channel, ChannelSettings

__all__ = ["channel"]


class channel(StreamBlock):
    """A radio channel in dBm. `settings` are the fields of `vdes.channel.ChannelSettings`."""

    def __init__(self, rate_hz: float, *, seed: int = 0, **settings: Any) -> None:
        StreamBlock.__init__(self, np.complex64, np.complex64)
        self._channel = Channel(rate_hz, ChannelSettings(**settings), seed=seed)

    def set_level_dbm(self, level_dbm: float) -> None:
        with self._lock:
            noise_figure_db = self._channel.settings.noise_figure_db
            self._channel.set_levels(level_dbm=level_dbm, noise_figure_db=noise_figure_db)

    def set_noise_figure_db(self, noise_figure_db: float | None) -> None:
        with self._lock:
            level_dbm = self._channel.settings.level_dbm
            self._channel.set_levels(level_dbm=level_dbm, noise_figure_db=noise_figure_db)

    def _convert(self, items: np.ndarray) -> np.ndarray:
        return self._channel.process(items)
