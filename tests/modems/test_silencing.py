import numpy as np
import pytest

from support.streams import noise
from vdes._kernels.levels import silence_beyond

pytestmark = pytest.mark.kernel


def test_only_the_wild_parts_are_silenced(rng, vector_path):
    samples = noise(rng, 101).astype(np.complex64)
    wanted = samples.copy()
    assert not silence_beyond(samples, 1e15)
    for place, value in {0: np.nan, 77: -np.inf, 201: 1e15}.items():
        samples.view(np.float32)[place], wanted.view(np.float32)[place] = value, 0
        assert silence_beyond(samples, 1e15)
        assert samples.tolist() == wanted.tolist()
