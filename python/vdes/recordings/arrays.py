"""NumPy and MATLAB files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vdes.errors import InputError
from vdes.recordings.recording import CHUNK_SAMPLES, Contents
from vdes.recordings.samples import SampleFormat
from vdes.text.numbers import folded
from vdes.units import Samples

_RATE_NAMES = ("fs", "rate", "ratehz", "samplerate", "samprate", "samplingrate")
_CENTER_NAMES = ("fc", "center", "centerhz", "centerfrequency", "centerfreq", "inputcenter")
_MAX_MAT_BYTES = 2 << 30


def read_npy(path: Path) -> Contents:
    def load() -> np.ndarray:
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except Exception as error:
            raise InputError(f"{path} is not a NumPy array of numbers: {error}") from None

    def read() -> Iterator[Samples]:
        # Mapped anew for each stretch, so that the pages already read are let go.
        for start in range(0, count, 16 * CHUNK_SAMPLES):
            yield from _chunks(_rows(load(), path)[start : start + 16 * CHUNK_SAMPLES])

    rows = _rows(load(), path)
    count = len(rows)
    return Contents(read, count, format=_format(rows))


def read_mat(path: Path) -> Contents:
    """One complex vector, or vectors I and Q, with the rate in a scalar such as ``fs``."""
    import scipy.io

    if path.stat().st_size > _MAX_MAT_BYTES:
        raise InputError(f"{path} is over the limit of 2 GB for a MATLAB file")
    try:
        loaded = scipy.io.loadmat(path)
    except NotImplementedError:
        raise InputError(f"{path} is a version 7.3 MATLAB file; save it with -v7") from None
    except Exception as error:
        raise InputError(f"{path} is not a MATLAB file: {error}") from None
    arrays = {
        folded(name): value
        for name, value in loaded.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "cfiu"
    }
    scalars = {name: float(value.real.item()) for name, value in arrays.items() if value.size == 1}
    rows = _rows(_signal(arrays, path), path)
    # Keysight's analysers save the time between samples.
    from_interval = 1 / scalars["xdelta"] if scalars.get("xdelta") else None
    return Contents(
        lambda: _chunks(rows),
        len(rows),
        next((scalars[name] for name in _RATE_NAMES if name in scalars), from_interval),
        next((scalars[name] for name in _CENTER_NAMES if name in scalars), None),
        _format(rows),
    )


def _signal(arrays: dict[str, np.ndarray], path: Path) -> np.ndarray:
    vectors = {name: value for name, value in arrays.items() if value.size > 1}
    candidates = [name for name, value in vectors.items() if value.dtype.kind == "c"]
    if not candidates and {"i", "q"} <= vectors.keys() and vectors["i"].size == vectors["q"].size:
        return np.column_stack([vectors["i"].ravel(), vectors["q"].ravel()])
    candidates = candidates or list(vectors)
    if len(candidates) != 1:
        raise InputError(f"{path} must hold one signal; it has {', '.join(candidates) or 'none'}")
    return vectors[candidates[0]]


def _rows(array: np.ndarray, path: Path) -> np.ndarray:
    """A complex vector, or a row of I and Q for each sample."""
    if array.dtype.kind == "c" and array.size == max(array.shape, default=0):
        return array.reshape(-1)
    if array.dtype.kind in "fi" and array.ndim == 2 and 2 in array.shape:
        return array if array.shape[1] == 2 else array.T
    raise InputError(
        f"{path} holds {array.dtype} of shape {array.shape}, not a complex vector or I and Q columns"
    )


def _format(rows: np.ndarray) -> SampleFormat | None:
    is_scaled = rows.dtype.kind == "i" and rows.itemsize <= 4
    return SampleFormat("i", 8 * rows.itemsize) if is_scaled else None


def _chunks(rows: Any) -> Iterator[Samples]:
    format = _format(rows) or SampleFormat("f", 64)
    for start in range(0, len(rows), CHUNK_SAMPLES):
        chunk = rows[start : start + CHUNK_SAMPLES]
        if chunk.ndim == 1:
            yield np.array(chunk, np.complex64)
        else:
            yield format.decode(chunk.astype(f"<{format.kind}{format.bits // 8}").tobytes())
