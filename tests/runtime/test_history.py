"""The history gives back the steps that it was given, however they were cut."""

import numpy as np
import pytest

from cardiobus.heart.events import Marker
from cardiobus.runtime.history import HISTORY_S, History
from cardiobus.runtime.stage import NO_SAMPLES, Step

RATE = 100


@pytest.mark.parametrize(("seed", "channels"), [(0, 0), (1, 1), (2, 3)])
def test_the_last_seconds_come_back_whole(seed, channels):
    random, history = np.random.default_rng(seed), History(RATE)
    stops = np.cumsum(random.choice([0, 1, 2, 2, 2, 30, 150], 300)).tolist()
    raw = random.normal(size=(stops[-1], channels)).astype(np.float32)
    marks = [Marker(t=seq, decided=seq, text="x") for seq in range(len(stops))]
    for seq, (start, stop) in enumerate(zip([0, *stops], stops, strict=False)):
        history.add(seq, Step(start, stop, [marks[seq]], raw[start:stop]))
    steps = history.steps
    assert HISTORY_S * RATE <= stops[-1] - steps[0].start < (HISTORY_S + 3) * RATE
    np.testing.assert_array_equal(np.concatenate([step.raw for step in steps]), raw[steps[0].start :])
    assert [event for step in steps for event in step.events] == marks[history.first_seq(-1) :]
    assert all(step.filtered is NO_SAMPLES for step in steps)


def test_what_lies_before_a_hole_is_dropped():
    history = History(RATE)
    for seq, (start, stop) in enumerate([(0, 150), (150, 160), (170, 180), (180, 190)]):
        history.add(seq, Step(start, stop))
    assert [(step.start, step.stop) for step in history.steps] == [(170, 190)] and history.first_seq(-1) == 2
