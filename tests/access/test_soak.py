"""A day of traffic in sample time."""

import collections
import gc
import math
import random
import sys

import pytest

from vdes.access import CarrierSense, RslMeter, Scheduler
from vdes.blocks.messages import time_from_tag, time_to_tag

UNIX_TIME_S = 1_797_600_000
REQUESTS, DAY_S = 1_000_000, 86_400


def is_busy(number):
    """Another station takes 0.3 s of every 2 s, and 12 s of every hour."""
    return number % 1000 < 150 or number % 1_800_000 < 6000


@pytest.mark.timeout(600)
def test_a_day_and_a_million_requests():
    """Readings that the scheduler says cannot matter are skipped."""
    sense, scheduler = CarrierSense("dqpsk", noise_floor_dbm=-125), Scheduler(seed=1)
    draw, outcomes, open_requests = random.Random(1), collections.Counter(), {}
    number, free_from_s, blocks = 0, 0.0, []

    def note(events):
        nonlocal free_from_s
        for event in events:
            if event.event == "queued":
                open_requests[event.request] = event.time_s
            elif event.is_final:
                outcomes[event.event] += 1
                asked_s = (
                    event.time_s if event.event == "rejected" else open_requests.pop(event.request)
                )
            if event.event == "sent":
                assert not is_busy(number) and free_from_s <= event.time_s <= asked_s + 10
                assert abs(event.time_s - number / 500 - 0.005) < 1e-9
                free_from_s = event.time_s + event.duration_s
                sense.transmitting(event.time_s, event.duration_s)

    for count in range(REQUESTS):
        asked_s = (count + draw.random()) * DAY_S / REQUESTS
        while (due_s := scheduler.due_s) is not None:
            change = (
                number + 1
                if is_busy(number + 1) != is_busy(number)
                else min(
                    n
                    for n in (number // 1000 * 1000 + 150, number // 1000 * 1000 + 1000)
                    if n > number
                )
            )
            following = max(min(math.floor(due_s * 500), change), number + 1)
            if following / 500 > asked_s:
                break
            number = following
            note(scheduler.update(sense.update(number / 500, -90.0 if is_busy(number) else -124.0)))
        number = max(number, math.floor(asked_s * 500))
        note(scheduler.request(asked_s, 0.02))
        if count % 250_000 == 249_999:
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    note(scheduler.shutdown())
    assert (sum(outcomes.values()), open_requests) == (REQUESTS, {})
    assert outcomes["sent"] > 0.99 * REQUESTS
    assert outcomes["aborted"] > 24
    assert max(blocks) - min(blocks) < 2000


def test_a_day_from_unix_time_keeps_its_nanoseconds():
    import numpy as np

    meter = RslMeter("dqpsk", 1.024e6, full_scale_dbm=0)
    meter.gap(DAY_S * 1_024_000 + 1)
    time_s, _ = meter.process(np.zeros(4096, np.complex64))[0]
    whole_s, rest_s = time_from_tag(time_to_tag(0.25 + time_s, UNIX_TIME_S))
    assert (whole_s, rest_s) == (UNIX_TIME_S + DAY_S, pytest.approx(0.252 + 1 / 1.024e6, abs=1e-10))
