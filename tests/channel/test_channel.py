import numpy as np
import pytest
import scipy.special
import scipy.stats

from support.signals import obw_and_aclr
from support.streams import cut, noise, run, tone
from vdes.channel import Amplifier, Channel, ChannelSettings, Interferer
from vdes.measure import Analyser
from vdes.modems.signals import SignalSource


def through(samples, rate_hz, seed=0, **settings):
    return run(
        Channel(
            rate_hz,
            ChannelSettings(**{"level_dbm": 0, "noise_figure_db": None} | settings),
            seed=seed,
        ),
        samples,
    )


def dbm(samples):
    return 10 * np.log10(np.mean(np.abs(samples.astype(complex)) ** 2))


def test_noise_is_ktbf_and_gaussian():
    samples = through(np.zeros(400_000), 1e6, noise_figure_db=6, full_scale_dbm=-50)
    assert dbm(samples) - 50 == pytest.approx(
        10 * np.log10(1.380649e-23 * 290 * 1e6) + 30 + 6, abs=0.03
    )
    assert scipy.stats.normaltest(samples.real.astype(float)).pvalue > 0.001


def test_level_frequency_drift_and_clock():
    samples = through(
        0.5 * tone(10e3, 1e5, 200_000),
        1e5,
        level_dbm=-80,
        input_dbfs=-6.0206,
        frequency_error_hz=300,
        frequency_drift_hz_per_s=-50,
        clock_error_ppm=100,
    )
    assert (dbm(samples), len(samples)) == (
        pytest.approx(-80, abs=0.01),
        pytest.approx(199_980, abs=1),
    )
    phases = np.unwrap(np.angle(samples).astype(float))[100:-100] / (2 * np.pi)
    half_drift, frequency_hz, _ = np.polyfit(np.arange(100, len(samples) - 100) / 1e5, phases, 2)
    assert (frequency_hz, 2 * half_drift) == pytest.approx((10_301, -50), abs=0.01)


@pytest.mark.parametrize(("model", "k_db"), [("open-sea", 40), ("harbour", 1.14)])
def test_fading_is_rician(model, k_db):
    """In a narrow channel the harbour's paths add up: its direct ray holds 0.83 of 0.60 of the power."""
    gains = through(np.ones(200_000), 1e3, fading=model, fading_doppler_hz=20)[50:-50].astype(
        complex
    )
    direct = np.mean(gains * np.exp(-2j * np.pi * 0.7 * 20 * np.arange(len(gains)) / 1e3))
    assert dbm(gains) == pytest.approx(0, abs=0.2)
    if model == "harbour":
        k_db = 10 * np.log10(0.8304 * 0.6043 / (1 - 0.8304 * 0.6043))
        rest = gains - direct * np.exp(2j * np.pi * 0.7 * 20 * np.arange(len(gains)) / 1e3)
        for lag in (10, 19, 30):
            correlation = np.mean(rest[lag:] * rest[:-lag].conj()).real / np.var(rest)
            assert correlation == pytest.approx(
                scipy.special.j0(2 * np.pi * 20 * lag / 1e3), abs=0.05
            )
    k = 10 ** (k_db / 10)
    expected = scipy.stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1))).ppf(
        [0.01, 0.1, 0.5, 0.9]
    )
    np.testing.assert_allclose(
        np.quantile(np.abs(gains), [0.01, 0.1, 0.5, 0.9]), expected, rtol=0.1 if k < 10 else 0.004
    )


def test_the_harbours_delays():
    impulse = np.pad([1.0], 50)
    profile = np.mean(
        [np.abs(through(impulse, 10e6, seed, fading="harbour")[50:56]) ** 2 for seed in range(300)],
        axis=0,
    )
    np.testing.assert_allclose(10 * np.log10(profile / profile[0]), -4 * np.arange(6), atol=1)


def test_compression_and_the_back_off_that_70_db_needs():
    assert dbm(through(np.ones(9), 1e5, amplifier=Amplifier(0))) == pytest.approx(-1.505, abs=0.001)
    signal = SignalSource("dqpsk", 150e3, level_dbfs=0).take(75_000)
    aclr_db = [
        obw_and_aclr(through(signal, 150e3, amplifier=Amplifier(db)), 150e3, 25e3)[1]
        for db in (10, 13, 20)
    ]
    # Fifth-order distortion falls by 4 dB for each dB.
    assert aclr_db[1] - aclr_db[0] == pytest.approx(12, abs=0.5)
    assert aclr_db[0] < 70 < aclr_db[2]


def test_the_fm_interferer():
    samples = through(np.zeros(100_000), 1e5, interferers=(Interferer("fm", -40, 25e3),))
    frequencies = np.angle(samples[1:] * samples[:-1].conj()) * 1e5 / (2 * np.pi)
    assert (dbm(samples), frequencies.min(), frequencies.max()) == pytest.approx(
        (-40, 22e3, 28e3), rel=1e-3
    )
    assert np.abs(np.fft.rfft(frequencies - 25e3)).argmax() == 400


@pytest.mark.parametrize(
    ("mode", "item"), [("dqpsk", "aclr_upper_db"), ("sat-up-16qam", "mask_dbc")]
)
def test_leakage_just_fills_the_limit(mode, item):
    analyser = Analyser(mode, 300e3)
    analyser.process(
        through(np.zeros(900_000), 300e3, interferers=(Interferer(mode, 0, leakage=True),))
    )
    assert analyser.flush().item(item).margin == pytest.approx(0, abs=2 if "mask" in item else 0.3)


def test_chunks_change_nothing(rng):
    settings = ChannelSettings(
        level_dbm=-110,
        clock_error_ppm=-50,
        fading="harbour",
        frequency_error_hz=9,
        interferers=(Interferer("gmsk4", -110, leakage=True),),
        full_scale_dbm=-110,
    )
    samples = noise(rng, 30_000)
    np.testing.assert_allclose(
        run(Channel(1e5, settings), *cut(rng, samples)),
        run(Channel(1e5, settings), samples),
        atol=1e-5,
    )
