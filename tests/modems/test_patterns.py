import numpy as np
import pytest
import scipy.signal

from support.streams import cut
from vdes.modems.patterns import ErrorCounter, Pattern


@pytest.mark.parametrize(
    ("name", "bits", "tap", "inverted"), [("pn9", 9, 4, 0), ("pn15", 15, 1, 1), ("pn23", 23, 5, 1)]
)
def test_patterns_are_scipys_maximal_sequences(name, bits, tap, inverted):
    pattern = Pattern(name)
    ours = np.concatenate([pattern.take(count) for count in (0, 1, 30, 40000)]) ^ inverted
    theirs, _ = scipy.signal.max_len_seq(bits, ours[:bits], len(ours), [tap])
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize("invert", [0, 1])
@pytest.mark.parametrize("name", ["pn9", "pn15", "pn23"])
def test_each_error_counts_once(rng, name, invert):
    bits = Pattern(name).take(128 * 200 + 77)[77:] ^ np.uint8(invert)
    bits[rng.choice(np.arange(128, len(bits)), 250, replace=False)] ^= 1
    counter = ErrorCounter(name)
    for chunk in cut(rng, bits):
        count = counter.process(chunk)
    assert (count.errors, count.bits, count.lock_losses) == (250, len(bits) - 128, 0)


def test_it_finds_its_place_again_after_a_slip():
    count = ErrorCounter("pn15").process(np.delete(Pattern("pn15").take(20000), 9000))
    assert (count.locked, count.lock_losses) == (True, 1)
    assert count.errors <= 32


@pytest.mark.parametrize("bits", [np.zeros(5000), np.ones(5000), Pattern("pn15").take(5000)])
def test_a_stuck_line_or_another_pattern_never_locks(bits):
    assert ErrorCounter("pn9").process(bits).ber is None
