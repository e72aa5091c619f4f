import numpy as np
import pytest

from support.signals import gmsk, impaired
from support.streams import cut, noise, run
from vdes import modems
from vdes.lab.theory import ideal_ber
from vdes.modems.patterns import ErrorCounter, Pattern
from vdes.modems.signals import SignalSource
from vdes.standards.modes import get_mode

MODES = [("dqpsk", 8.3), ("d8psk", 11.8), ("gmsk4", 14.0)]


def signal(rng, mode, ebn0_db, seconds, error_hz, ppm=50):
    samples = SignalSource(mode, 60e3 * (1 + ppm * 1e-6), pattern="pn15", level_dbfs=0).take(
        round(60e3 * seconds)
    )
    noise_power = 60e3 / get_mode(mode).bit_rate_bps / 10 ** (ebn0_db / 10)
    return impaired(rng, samples[1001:], 60e3, frequency_hz=error_hz, noise_power=noise_power)


@pytest.mark.parametrize("error_hz", [-3300, 0, 900, 1800, 3300])
@pytest.mark.parametrize(("mode", "ebn0_db"), MODES)
def test_error_rate_against_a_generator(rng, mode, ebn0_db, error_hz):
    bits = run(modems.demodulator(mode, 60e3), signal(rng, mode, ebn0_db, 12, error_hz))
    count = ErrorCounter("pn15").process(bits)
    assert (count.lock_losses, count.unlocked_bits < 400) == (0, True)
    assert 0.4 * ideal_ber(mode, ebn0_db) < count.ber < 1e-3


@pytest.mark.kernel
@pytest.mark.parametrize("mode", [mode for mode, _ in MODES])
def test_it_locks_again_after_noise_however_the_stream_is_cut(rng, vector_path, mode):
    pieces = [
        signal(rng, mode, 30, 0.4, 2000),
        noise(rng, 9000),
        np.full(99, np.nan),
        signal(rng, mode, 30, 0.6, -2000),
    ]
    samples = np.concatenate(pieces).astype(np.complex64)
    bits = run(modems.demodulator(mode, 60e3), samples)
    assert run(modems.demodulator(mode, 60e3), *cut(rng, samples)).tolist() == bits.tolist()
    assert len(bits) == pytest.approx(len(samples) / 60e3 * get_mode(mode).bit_rate_bps, abs=60)
    assert ErrorCounter("pn15").process(bits[-6000:-50]).ber == 0


def test_gmsk4_from_a_plain_modulator(rng):
    bits = Pattern("pn9").take(8000)
    samples = gmsk(np.array([-3, -1, 3, 1.0])[2 * bits[::2] + bits[1::2]], 0.2, 0.25, 5)
    heard = run(
        modems.demodulator("gmsk4", 5 * 10550), impaired(rng, samples, 5 * 10550, frequency_hz=700)
    )
    assert bytes(bits[40:-40]) in bytes(heard)


@pytest.mark.kernel
@pytest.mark.parametrize("mode", [mode for mode, _ in MODES])
@pytest.mark.parametrize("size", [0, 10, 9000])
def test_silence_is_survived(mode, size):
    assert len(run(modems.demodulator(mode, 60e3), np.zeros(size, np.complex64))) <= size


def test_tetra_off_the_air(vdes, recordings):
    outcome = vdes(
        "demodulate",
        recordings / "tetra_36000.cf32",
        "--rate",
        "36k",
        "--mode",
        "π/4-DQPSK",
        "--symbol-rate",
        "18k",
        "--json",
    )
    gaps = "".join(record["bits"] for record in outcome.records).split(
        "11000001100111001110100111000001100111"
    )
    assert [len(gap) + 38 for gap in gaps[1:-1]] == [510] * 3
