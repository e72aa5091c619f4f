import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from support.streams import noise
from vdes._kernels.levels import Periodogram


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("length", "size"), [(5, 8), (32, 32), (337, 512), (1001, 1024), (2701, 4096)]
)
def test_it_equals_numpys_transform(rng, vector_path, length, size):
    window, samples = rng.random(length), noise(rng, length + 130)
    spectra = np.fft.fft(sliding_window_view(samples, length)[::13] * window, size)
    rows = Periodogram(window, 13, size).process(samples).reshape(-1, size)
    np.testing.assert_allclose(
        rows, np.abs(np.fft.fftshift(spectra, axes=1)) ** 2, atol=1e-5 * length
    )
