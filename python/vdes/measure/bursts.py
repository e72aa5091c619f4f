"""Where the bursts in a recording lie."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from vdes.measure.levels import Levels
from vdes.units import Samples, from_db

_BLOCK_WIDTHS = 12
_THRESHOLD_DB = 10
_BRIDGED_BLOCKS = 4


def find_bursts(
    chunks: Iterable[Samples], rate_hz: float, channel_hz: float, level_dbfs: float
) -> Iterator[tuple[float, float]]:
    """The start and duration of each stretch within 10 dB of `level_dbfs`."""
    levels = Levels(math.ceil(_BLOCK_WIDTHS * rate_hz / channel_hz), None)
    block_s, threshold = levels.block_size / rate_hz, from_db(level_dbfs - _THRESHOLD_DB)
    first, last, position = None, 0, 0
    for chunk in chunks:
        powers = levels.process(chunk)
        for block in (position + np.flatnonzero(powers > threshold)).tolist():
            if first is not None and block > last + _BRIDGED_BLOCKS:
                yield first * block_s, (last + 1 - first) * block_s
                first = None
            first, last = block if first is None else first, block
        position += len(powers)
    if first is not None:
        yield first * block_s, (last + 1 - first) * block_s
