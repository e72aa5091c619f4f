"""Samples that processes on one computer share, addressed by the time of day."""

import fcntl
import os
import re
import tempfile
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vdes.errors import FaultError, InputError
from vdes.units import Samples

_SEATS = 8
_BLOCK, _BLOCKS = 256, 4096
# A block counts only while its stamp is the number of the block that is wanted.
_LAYOUT = np.dtype([("stamp", np.int64), ("samples", np.complex64, _BLOCK)])
RING_SAMPLES = _BLOCK * _BLOCKS


class SharedAir:
    """One ring for each transmitter, in a folder that only this user can open."""

    def __init__(self, name: str, rate_hz: float, frequency_hz: float) -> None:
        if not re.fullmatch(r"[\w-]{1,64}", name):
            raise InputError(f"an ether's name has letters, digits and hyphens, not {name!r}")
        root = Path(tempfile.gettempdir(), f"gr-vdes-{os.getuid()}")
        root.mkdir(0o700, exist_ok=True)
        if root.lstat().st_uid != os.getuid():
            raise FaultError(f"{root} belongs to another user")
        self._paths = [root / f"{name}-{rate_hz:.0f}-{frequency_hz:.0f}-{n}" for n in range(_SEATS)]
        for path in self._paths:
            with path.open("ab") as file:
                file.truncate(_LAYOUT.itemsize * _BLOCKS)
        self._rings = [np.asarray(np.memmap(path, _LAYOUT, "r+")) for path in self._paths]
        self._seat: tuple[np.ndarray, BinaryIO] | None = None

    def take_seat(self) -> None:
        if self._seat:
            return
        for path, ring in zip(self._paths, self._rings, strict=True):
            file = path.open("rb")
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                continue
            self._seat = ring, file
            return
        raise InputError(f"the ether already has {_SEATS} transmitters")

    def leave_seat(self) -> None:
        """What was written ahead is not sent."""
        if self._seat:
            self._seat[0]["stamp"] = 0
            self._seat[1].close()
            self._seat = None

    def write(self, position: int, samples: Samples) -> None:
        assert self._seat is not None
        ring = self._seat[0]
        numbers, skip = _blocks(position, len(samples))
        places = numbers % _BLOCKS
        blocks = ring["samples"][places] * (ring["stamp"][places] == numbers)[:, None]
        blocks.reshape(-1)[skip : skip + len(samples)] = samples
        ring["samples"][places] = blocks
        ring["stamp"][places] = numbers

    def read(self, position: int, count: int) -> Samples:
        numbers, skip = _blocks(position, count)
        places = numbers % _BLOCKS
        total = np.zeros((len(numbers), _BLOCK), np.complex64)
        for ring in self._rings:
            if (current := ring["stamp"][places] == numbers).any():
                total[current] += ring["samples"][places[current]]
        return total.reshape(-1)[skip : skip + count]


def _blocks(position: int, count: int) -> tuple[np.ndarray, int]:
    first, skip = divmod(position, _BLOCK)
    return np.arange(first, (position + count - 1) // _BLOCK + 1), skip
