"""Error rates through the whole receiver. Each is also bounded from below, by theory."""

import pytest

from support.signals import M1842
from vdes.channel import ChannelSettings, Interferer
from vdes.lab.theory import ideal_ber
from vdes.lab.trials import Tally, Trial, run_trial
from vdes.standards.modes import get_mode
from vdes.units import to_db

NOISE_DBM_PER_HZ = -173.975 + 6


def tally(mode, level_dbm, packets, *, error_hz=0.0, channel=None, **options):
    settings = ChannelSettings(level_dbm=level_dbm, clock_error_ppm=50, **channel or {})
    return Tally(
        **run_trial(
            Trial(
                mode=mode, channel=settings, packets=packets, carrier_error_hz=error_hz, **options
            )
        )
    )


def at_esn0(mode, esn0_db):
    mode = get_mode(mode)
    return (
        NOISE_DBM_PER_HZ + to_db(mode.symbol_rate_bd / mode.details.get("spreading", 1)) + esn0_db
    )


@pytest.mark.parametrize(
    ("mode", "ideal_db"), [("dqpsk", 7.3), ("d8psk", 10.7), ("gmsk4", 12.5), ("qam16x16", 10.5)]
)
def test_theory_gives_the_published_figures(mode, ideal_db):
    assert ideal_ber(mode, ideal_db + 0.1) < 1e-3 < ideal_ber(mode, ideal_db - 0.4)


@pytest.mark.parametrize("error_hz", [-3300, 3300])
@pytest.mark.parametrize(
    ("mode", "ebn0_db"),
    [("dqpsk", 8.3), ("d8psk", 11.8), ("gmsk4", 14.0), ("qam16x16", 12.0), ("qam16x32", 12.0)],
)
def test_uncoded_bit_error_rate(mode, ebn0_db, error_hz):
    level_dbm = NOISE_DBM_PER_HZ + to_db(get_mode(mode).bit_rate_bps) + ebn0_db
    result = tally(
        mode,
        level_dbm,
        200,
        channel={"frequency_error_hz": error_hz},
        coding="none",
        payload_bytes=500,
    )
    assert result.lost <= 1
    assert 0.6 * ideal_ber(mode, ebn0_db) < result.ber < 1e-3


@pytest.mark.parametrize(
    "mode",
    [
        *M1842,
        "link-1",
        "link-5",
        "link-11",
        "link-13",
        "link-14",
        "link-16",
        "link-17",
        "link-19",
        "ais",
    ],
)
def test_sensitivity(mode):
    """At the coast limit, which is never the easier."""
    assert get_mode(mode).sensitivity("coast") <= get_mode(mode).sensitivity("ship")
    assert (
        tally(
            mode, get_mode(mode).sensitivity("coast"), 300, error_hz=3300 if mode in M1842 else 500
        ).per
        <= 0.01
    )


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("mode", [*M1842, "ais", "link-5"])
def test_adjacent_selectivity(mode, side):
    level_dbm = get_mode(mode).sensitivity("coast") + 6
    interferer = Interferer("fm", level_dbm + 70, side * (get_mode(mode).channel_hz + 25e3) / 2)
    assert tally(mode, level_dbm, 50, channel={"interferers": (interferer,)}).packet_errors == 0


@pytest.mark.parametrize(
    ("link", "esn0_db", "hopeless_db"),
    [("link-11", 3.0, 0), ("link-17", 2.2, 0), ("link-19", 12.5, 9)],
)
def test_vde_ter_at_one_percent(link, esn0_db, hopeless_db):
    assert tally(link, at_esn0(link, esn0_db), 1000, error_hz=500).per <= 0.01
    # At the channel's capacity no receiver can do well.
    assert tally(link, at_esn0(link, hopeless_db), 20, error_hz=500).per > 0.7


@pytest.mark.parametrize(
    ("link", "esn0_db"), [("link-26", 0), ("link-32", 1), ("link-33", -2), ("link-34", 1)]
)
def test_downlinks_through_the_doppler_of_a_pass(link, esn0_db):
    drift = {"frequency_drift_hz_per_s": -50}
    assert tally(link, at_esn0(link, esn0_db), 4, error_hz=3500, channel=drift).packet_errors == 0
    assert tally(link, at_esn0(link, -7), 2).packet_errors == 2


@pytest.mark.parametrize("mode", M1842)
def test_harbour_fading_is_followed(mode):
    level_dbm = get_mode(mode).sensitivity("ship") + 20
    assert tally(mode, level_dbm, 200, channel={"fading": "harbour"}).per < 0.1
