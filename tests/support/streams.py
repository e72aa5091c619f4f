"""Signals and chunking for tests."""

import numpy as np


def noise(rng, size, power=1.0):
    parts = rng.standard_normal(2 * size, dtype=np.float32) * np.float32(np.sqrt(power / 2))
    return parts.view(np.complex64)


def tone(frequency_hz, rate_hz, size):
    return np.exp(2j * np.pi * frequency_hz / rate_hz * np.arange(size)).astype(np.complex64)


def cut(rng, array, pieces=25):
    """`array` in chunks of random sizes, some empty and some of one element."""
    edges = rng.integers(0, len(array) + 1, pieces)
    return np.split(array, np.sort(np.concatenate([edges, edges[:2], edges[:2] + 1])))


def run(stream, *chunks):
    """All that a streaming object gives for these chunks, its flush included."""
    parts = [stream.process(chunk) for chunk in chunks] + [stream.flush()]
    if isinstance(parts[-1], list):
        return [item for part in parts for item in part]
    return np.concatenate(parts)
