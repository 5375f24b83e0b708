"""Running the classifier on a signal, and reading what it said."""

import numpy as np

from cardiobus.heart.events import BeatClass, Episode, Interval, Onset
from cardiobus.heart.signal import RR_TICKS, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.services.classifier import Settings
from cardiobus.tests.support.stages import events_of

STAGES = ("filter", "detector", "features", "classifier")


def simulate(*scenes, **options):
    """The signal and samples of a patient who goes through pairs of a rhythm and its seconds."""
    patient = Patient(scenes, **options)
    return patient.signal, patient.samples(0, round(sum(s for _, s in scenes) * patient.signal.rate))


def strap(intervals):
    """The signal, samples and events of a source of intervals."""
    ends = np.round(np.cumsum(intervals), 3).tolist()
    given = [Interval(t=t, decided=t, rr=float(rr)) for t, rr in zip(ends, intervals, strict=True)]
    return Signal(RR_TICKS), np.empty((round(ends[-1] * RR_TICKS) + 1, 0)), given


def classified(*source, **settings):
    events = events_of(*source, settings={"classifier": Settings(**settings)}, only=STAGES)
    assert_paired(events)
    return events


def episodes(events, *labels):
    return [e for e in events if isinstance(e, Episode) and (not labels or e.label in labels)]


def named(events):
    return [episode.label for episode in sorted(episodes(events), key=lambda episode: episode.t)]


def classes(events):
    return [event for event in events if isinstance(event, BeatClass)]


def assert_paired(events):
    """Each Onset is followed by its one Episode before its label is raised again."""
    raised = {}
    for event in events:
        if isinstance(event, Onset):
            assert event.label not in raised
            raised[event.label] = event
        elif isinstance(event, Episode):
            onset = raised.pop(event.label)
            assert (event.t, event.decided) == (onset.t, onset.decided)
            assert event.t <= event.end <= event.closed and event.t <= event.decided <= event.closed
            assert 0 <= event.confidence <= 1 and event.evidence
    assert not raised
