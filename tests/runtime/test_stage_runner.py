"""Swaps, faults and checkpoints of one stage, with a stage simple enough to check by eye."""

from types import SimpleNamespace

import numpy as np
import pytest

from cardiobus.heart.events import Beat, Fault, Gap, Swap
from cardiobus.heart.signal import Channel, Signal
from cardiobus.runtime import plugins
from cardiobus.runtime.stage import Stage, Step, StepResult
from cardiobus.runtime.stage_runner import StageRunner

SIGNAL = Signal(10.0, (Channel("II"),))


class Counter(Stage):
    """A beat for each step, whose `lead` counts the samples that this instance has seen."""

    def __init__(self, signal, changes):
        self.name, self.seen = changes.get("algorithm", "plain"), 0
        self.unfreezable = print if self.name == "opaque" else None

    @property
    def settings(self):
        return SimpleNamespace(algorithm=self.name)

    def step(self, step):
        if self.name == "broken" or (step.raw == (7 if self.name == "fussy" else 666)).any():
            raise ValueError("boom")
        self.seen += len(step.raw)
        garbled = (step.raw == 13).any()
        return StepResult(
            [Beat(t=step.start / 10, decided=step.start / 10, lead="x" if garbled else self.seen)]
        )


@pytest.fixture
def track():
    plugins.trusted.add(__name__)
    return StageRunner("detector", SIGNAL, 0, Counter)


def take(track, seq, value=0, swap=None):
    step = Step(10 * seq, 10 * seq + 10, raw=np.full((10, 1), value, np.float32))
    output = track.process(seq, seq + 1, step, [{"algorithm": swap}] if swap else [], last=False)
    return output and output.events


def test_a_newcomer_warms_up_on_the_recent_history(track):
    for seq in range(99):
        take(track, seq)
    _, swap = take(track, 99, swap="other")
    assert (swap.sample, swap.previous, swap.error) == (1000, "plain", None)
    assert take(track, 100)[0].lead == 300 + 10


def test_a_newcomer_that_fails_at_once_leaves_the_old_one(track):
    _, swap = take(track, 0, swap="broken")
    assert "boom" in swap.error
    assert take(track, 1)[0].lead == 20


def test_a_newcomer_that_fails_later_gives_way_with_no_block_lost(track):
    take(track, 0, swap="fussy")
    swap, fault, beat = take(track, 1, value=7)
    assert (type(fault), fault.error) == (Fault, "ValueError: boom. plain has taken over.")
    assert (type(swap), swap.previous, "boom" in swap.error) == (Swap, "fussy", True)
    assert (beat.t, beat.lead, track.changes) == (1.0, 20, {})


@pytest.mark.parametrize("poison", [666, 13])
def test_bad_blocks_are_reported_once_and_set_aside(track, poison):
    said = [take(track, seq, value) for seq, value in enumerate([0, poison, poison, 0])]
    assert [[type(event) for event in events] for events in said] == [[Beat], [Fault], [], [Beat]]


@pytest.mark.parametrize("algorithm", ["other", "opaque"])
def test_a_restored_track_goes_on_with_its_swap_and_its_history(track, algorithm):
    for seq in range(5):
        take(track, seq, swap=algorithm if seq == 1 else None)
    twin = StageRunner("detector", SIGNAL, 0, Counter)
    assert [take(twin, seq) for seq in range(twin.restore(track.snapshot()), 5)] == [None] * 5
    assert take(twin, 5, swap="plain") == take(track, 5, swap="plain")
    assert take(twin, 6) == take(track, 6)


def test_expired_blocks_become_a_gap(track):
    take(track, 0)
    gap, beat = sorted(take(track, 50), key=lambda event: event.t)
    assert (gap, beat.lead) == (Gap(t=1.0, end=50.0, decided=50.0), 10)


def test_a_signal_that_the_stage_refuses_is_one_fault_and_no_crash():
    def refuse(signal, changes):
        raise ValueError("10 Hz is too slow")

    track = StageRunner("detector", SIGNAL, 0, refuse)
    (fault,), after = take(track, 0), take(track, 1)
    assert ("too slow" in fault.error, after) == (True, [])
    assert StageRunner("detector", SIGNAL, 0, refuse).restore(track.snapshot()) == 0
