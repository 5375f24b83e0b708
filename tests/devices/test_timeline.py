"""Timing, on a clock of the test's own."""

import random

import numpy as np
import pytest

from cardiobus.devices.timeline import IntervalTimeline, SampleTimeline
from cardiobus.heart.signal import RR_TICKS, Channel, Signal
from support.feeds import runs

RATE, SIZE = 1000, 20


def play(arrivals, until, position=0, due=0.0):
    """`arrivals` are (time, index of the first sample); each sample's value is its true index."""
    timeline = SampleTimeline(Signal(RATE, (Channel("x"),)), 0.05, position, due)
    waiting, chunks = sorted(arrivals, reverse=True), []
    for now in np.arange(0, until, 0.02):
        while waiting and waiting[-1][0] <= now:
            time, first = waiting.pop()
            timeline.add(np.arange(first, first + SIZE, dtype=np.float32)[:, None], time)
        chunks += timeline.advance(now)
    assert all(0 < len(chunk.samples) <= RATE for chunk in chunks)
    return np.concatenate([chunk.samples for chunk in chunks])


def prompt(seconds, pace=1.0):
    return [((first + SIZE) / RATE * pace, first) for first in range(0, seconds * RATE, SIZE)]


def misplacement(samples, position=0):
    return np.nanmax(np.abs(samples[:, 0] - position - np.arange(len(samples))))


@pytest.mark.parametrize("pace", [0.97, 1.0, 1.05])
def test_jitter_stalls_and_a_drifting_crystal_lose_nothing(pace):
    chance, arrivals, last = random.Random(0), [], 0.0
    for time, first in prompt(60, pace):
        last = max(last + 1e-4, time + (0.8 if chance.random() < 0.005 else chance.uniform(0, 0.04)))
        arrivals.append((last, first))
    samples = play(arrivals, last + 0.1)
    assert len(samples) > 59 * RATE and np.array_equal(samples[:, 0], np.arange(len(samples)))


@pytest.mark.parametrize("lost_s", [0.16, 0.8, 4.0])
def test_a_loss_that_only_the_clock_shows_becomes_a_gap_of_its_length(lost_s):
    samples = play([a for a in prompt(10) if not 2 <= a[1] / RATE < 2 + lost_s], 10)
    assert len(runs(samples)) == 2 and misplacement(samples) <= 1
    assert np.isnan(samples).sum() <= (lost_s + 0.45) * RATE


def test_samples_from_before_an_overflow_are_not_put_after_it():
    kept = [a for a in prompt(10) if not 2500 <= a[1] < 4000]
    samples = play([(max(time, 4.0) if first >= 2000 else time, first) for time, first in kept], 10)
    assert len(runs(samples)) == 2 and misplacement(samples) <= 1


def test_a_backlog_that_comes_after_silence_was_written_down_fills_only_what_is_left():
    samples = play([(max(time, 5.0) if first >= 2000 else time, first) for time, first in prompt(10)], 10)
    assert misplacement(samples) == 0
    assert np.isnan(samples).sum() == pytest.approx(1.9 * RATE, abs=50)


def test_silence_is_written_down_as_it_passes():
    samples = play(prompt(1), 10)
    assert len(samples) == pytest.approx(8.9 * RATE, abs=50) and np.isnan(samples[RATE:]).all()


def test_a_restarted_process_first_fills_the_time_it_was_away():
    arrivals = [(time, first + 35_000) for time, first in prompt(2)]
    samples = play(arrivals, 2, position=5000, due=-30)
    assert runs(samples)[0][0] == 30_000 and misplacement(samples, 5000) == 0


def strap(rrs, away=range(0), pace=1.0):
    """Reports once a second, with the intervals that ended since the last."""
    timeline, events, position = IntervalTimeline(Signal(RR_TICKS), 1.0, 0, 0.0), [], 0
    ends = np.cumsum(rrs) * pace
    for tick in range(int(ends[-1] + 5) * 10):
        if tick % 10 == 0 and tick // 10 not in away:
            timeline.add(list(rrs[(ends > tick / 10 - 1) & (ends <= tick / 10)]), tick / 10)
        for chunk in timeline.advance(tick / 10):
            for event in chunk.events:
                assert position <= round(event.decided * RR_TICKS) < position + len(chunk.samples)
                assert event.t <= event.decided + 1e-9 < event.t + 2.2
            position += len(chunk.samples)
            events += chunk.events
    holes = [b.t - b.rr - a.t for a, b in zip(events, events[1:], strict=False)]
    return [event.rr for event in events], [hole for hole in holes if abs(hole) > 1e-9]


@pytest.mark.parametrize("mean", [0.35, 0.8, 1.7])
def test_intervals_join_up(mean):
    rrs = mean * np.random.default_rng(0).uniform(0.7, 1.3, 200)
    assert strap(rrs) == (list(rrs), [])


@pytest.mark.parametrize("away", [range(20, 21), range(20, 35)])
def test_lost_reports_leave_one_hole(away):
    _, (hole,) = strap(np.full(80, 0.77), away)
    assert hole == pytest.approx(len(away), abs=1.5) and hole > 0.25


@pytest.mark.parametrize("pace", [0.976, 1.024])
def test_a_strap_with_a_wrong_clock_stays_near_ours(pace):
    rrs, holes = strap(np.full(500, 0.8), pace=pace)
    assert len(rrs) > 470 and 0 < len(holes) < 12 and min(holes) > 0
