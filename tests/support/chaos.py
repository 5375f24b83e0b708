"""Killing, stopping and hanging the services of a run at random."""

import os
import random
import signal

import numpy as np
import psutil

import cardiobus
from support import wait_for
from support.live import is_alive

BLOWS = [signal.SIGKILL] * 5 + [signal.SIGTERM] * 2 + [signal.SIGSTOP]


def random_blows(names, count, seed):
    """Each strikes one service, or two neighbours at once."""
    dice = random.Random(seed)
    for _ in range(count):
        first = dice.randrange(len(names))
        yield names[first : first + dice.choice([1, 1, 2])], dice.choice(BLOWS)


def strike(run, names, how):
    """Returns when the victims are gone, which for a hung one takes the watchdog, but not yet back."""
    victims = [psutil.Process(run.pid(name)) for name in names]
    for victim in victims:
        os.kill(victim.pid, how)
    wait_for(lambda: not any(map(is_alive, victims)), f"{names} to be gone after {how.name}")


def times(events, kind="beat"):
    return np.array([event["t"] for event in events if event["type"] == kind])


def matches(beats, among):
    return np.searchsorted(among, beats + 0.15) - np.searchsorted(among, beats - 0.15)


def assert_whole(run, record, expected):
    """The one recording holds each sample of the record once, and exactly the expected events."""
    (recording,) = run.recordings()
    assert recording.sealed
    np.testing.assert_array_equal(
        recording.samples(0, recording.stop), cardiobus.read(record, companions=True).samples
    )
    assert run.exported() == expected
