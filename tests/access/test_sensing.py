import math

import numpy as np
import pytest

from support.streams import cut, noise, tone
from vdes.access import CarrierSense, RslMeter
from vdes.modems.signals import SignalSource
from vdes.standards.modes import get_mode


def levels(samples, mode="dqpsk", rate_hz=250e3, **options):
    return np.array(RslMeter(mode, rate_hz, full_scale_dbm=-30, **options).process(samples))[:, 1]


@pytest.mark.parametrize("rate_hz", [31250, 1e6 / 3, 1.024e6, 2.4e6])
def test_a_tone_reads_its_level_and_readings_do_not_drift(rng, rate_hz):
    offset_hz, size = (rate_hz - 25e3) / 3, round(2.001 * rate_hz)
    meter = RslMeter("dqpsk", rate_hz, full_scale_dbm=-30, offset_hz=offset_hz)
    samples = 0.01 * tone(offset_hz + 5e3, rate_hz, size)
    samples[round(1.9 * rate_hz) :] = 0
    times_s, dbm = np.transpose(
        [each for chunk in cut(rng, samples) for each in meter.process(chunk)]
    )
    np.testing.assert_allclose(times_s, 0.002 * np.arange(1, 1001))
    np.testing.assert_allclose(dbm[1:949], -70, atol=0.01)
    assert dbm[949] > -70.2 > -85 > dbm[950]


@pytest.mark.parametrize(
    ("mode", "under_db"), [("dqpsk", 2.8), ("qam16x16", 2.0), ("qam16x32", 1.3)]
)
def test_a_minute_of_noise(rng, mode, under_db):
    rate_hz = 1.28 * get_mode(mode).channel_hz
    dbm = levels(noise(rng, round(60 * rate_hz), 1.28), mode, rate_hz)
    mean_dbm = 10 * np.log10(np.mean(10 ** (dbm / 10)))
    assert mean_dbm == pytest.approx(-30, abs=0.15)
    assert mean_dbm - dbm.min() == pytest.approx(under_db, abs=0.5)


@pytest.mark.parametrize("neighbour", ["dqpsk", "gmsk4", "own"])
@pytest.mark.parametrize("mode", ["dqpsk", "qam16x16", "qam16x32"])
def test_a_neighbour_70_db_over_the_threshold_is_not_busy(mode, neighbour):
    neighbour = get_mode(mode if neighbour == "own" else neighbour)
    offset_hz = (get_mode(mode).channel_hz + neighbour.channel_hz) / 2
    samples = SignalSource(
        neighbour, 400e3, pattern="pn15", offset_hz=offset_hz, level_dbfs=0
    ).take(400_000)
    assert levels(samples, mode, 400e3)[2:].max() < -30 - 70


def test_bad_samples_spoil_only_their_own_readings():
    samples = tone(0, 250e3, 25_000)
    samples[10_250] = np.nan
    assert np.flatnonzero(np.isnan(levels(samples))).tolist() == [20]


@pytest.mark.parametrize(
    ("mode", "station", "rule", "floor_dbm", "threshold_dbm"),
    [
        ("dqpsk", "ship", "mic", -130, -107),
        ("dqpsk", "ship", "mic", -100, -90),
        ("dqpsk", "ship", "mic", -80, -77),
        ("qam16x16", "coast", "mic", -130, -106),
        ("qam16x32", "ship", "mic", -130, -98),
        ("qam16x32", "ship", "class-b", -130, -107),
        ("dqpsk", "ship", "rtcm", -130, -120),
        ("dqpsk", "ship", "rtcm", -60, -50),
    ],
)
def test_the_rules(mode, station, rule, floor_dbm, threshold_dbm):
    sense = CarrierSense(mode, station=station, rule=rule, noise_floor_dbm=floor_dbm)
    assert sense.threshold_dbm == threshold_dbm
    assert (sense.judge(threshold_dbm - 0.01), sense.judge(threshold_dbm + 0.01)) == (
        "free",
        "busy",
    )
    # Busy at the sensitivity itself, but only above the other two.
    assert sense.judge(threshold_dbm) == (
        "busy" if rule != "rtcm" and floor_dbm == -130 else "free"
    )


def test_the_floor_is_each_minutes_least_reading_of_those_that_count():
    sense, readings = CarrierSense("dqpsk"), []
    sense.transmitting(70, 1)
    special = {100: -115.0, 35_100: -150.0, 40_000: math.nan, 50_000: -104.0}
    for number in range(1, 60_002):
        readings.append(sense.update(number / 500, special.get(number, -100.0)))
    assert {each.state for each in readings[:30_000]} == {"watching"}
    assert (readings[30_000].floor_dbm, readings[30_000].state) == (-115, "busy")
    assert (readings[35_099].state, readings[39_999].state) == ("transmitting", "invalid")
    assert (readings[-1].floor_dbm, readings[-1].state) == (-104, "free")


def test_lost_time_does_not_count_toward_the_first_minute():
    sense = CarrierSense("dqpsk")
    assert {sense.update(time_s, -120.0).state for time_s in (0.002, 61, 200, 200.002)} == {
        "watching"
    }
