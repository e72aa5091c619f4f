import numpy as np
import pytest

from support.streams import cut, noise, tone
from vdes._kernels.dsp import Correlator
from vdes.dsp.history import History
from vdes.dsp.preamble import PreambleSearch

pytestmark = pytest.mark.kernel


def test_correlator_equals_a_filter_for_each_frequency(rng, vector_path):
    reference, samples, trials = noise(rng, 21), noise(rng, 200), [-0.02, 0.0, 0.02]
    scores, best = Correlator(reference, 1, 0.02, 1).scan(samples)
    sums = np.abs([np.correlate(samples, reference * tone(trial, 1, 21)) for trial in trials]) ** 2
    energy = np.convolve(np.abs(samples) ** 2, np.ones(21), "valid") * np.sum(abs(reference) ** 2)
    np.testing.assert_allclose(scores, sums.max(axis=0) / energy, rtol=1e-4)
    np.testing.assert_array_equal(best, sums.argmax(axis=0) - 1)


@pytest.mark.parametrize("level", [1e-9, 1, 5e5])
def test_search_finds_time_and_frequency_at_any_level_and_chunking(rng, level):
    reference, samples = noise(rng, 128), noise(rng, 6000, 0.3)
    for index, error_hz in ((0, 3300), (3000, -1700)):
        samples[index : index + 128] += reference * tone(error_hz, 28800, 128)
    samples *= level

    def search(chunks):
        finder = PreambleSearch(reference, 28800, max_error_hz=3300, threshold=0.3, hold=16)
        found = []
        for chunk in chunks:
            finder.append(chunk)
            found += iter(finder.next, None)
        return found

    found = search([samples])
    assert [each.position for each in found] == [0, 3000]
    assert [each.frequency_hz for each in found] == pytest.approx([3300, -1700], abs=80)
    assert search(cut(rng, samples)) == found


def test_history_reads_by_stream_position(rng):
    samples, history = noise(rng, 5000), History()
    padded = np.pad(samples, (50, 0))
    for chunk in cut(rng, samples):
        history.append(chunk)
        history.forget_before(history.end - 50)
        expected = np.append(padded[history.end : history.end + 50], 0)
        np.testing.assert_array_equal(history.read(history.end - 50, 51), expected)
    with pytest.raises(IndexError):
        history.read(0, 1)
