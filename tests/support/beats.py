"""Running the filter and the detector, and drawing ECGs whose beats are known."""

import numpy as np

from cardiobus.heart.detectors.scoring import pair
from cardiobus.heart.events import Beat, Quality
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.services.detector import Settings
from cardiobus.tests.support.stages import events_of

STAGES = ("filter", "detector")


def simulated(rhythm="sinus", seconds=40, rate=360.0, **options):
    """One lead of the simulated patient, and the times of its beats."""
    patient = Patient(rhythm, rate=rate, **options)
    samples = patient.samples(0, round(seconds * rate))[:, 0].astype(float)
    return samples, np.array([beat.t for beat in patient.beats(seconds - 0.03)])


def drawn(bpm=60, seconds=30, rate=360.0, t_height=0.3, noise=0.01):
    """An ECG of Gaussian waves, in a shape and at a pace that the simulator does not offer."""
    rr, times = 60 / bpm, np.arange(round(seconds * rate)) / rate
    beats, pace = np.arange(0.5, seconds - 0.1, rr), min(rr, 1) ** 0.6
    waves = [(-0.16 * pace, 0.022 * pace, 0.12), (-0.025, 0.008, -0.1), (0, 0.01, 1), (0.028, 0.009, -0.2)]
    samples = np.random.default_rng(0).normal(0, noise, len(times))
    for at, width, height in [*waves, (0.28 * pace, 0.05 * pace, t_height)]:
        samples += height * np.exp(-0.5 * ((times[:, None] - beats - at) / width) ** 2).sum(axis=1)
    return samples, beats


def ecg(samples, rate=360.0):
    """The signal and the rows of one lead, or of several in columns."""
    rows = samples.reshape(len(samples), -1)
    return Signal(rate, (Channel("lead"),) * rows.shape[1]), rows


def detected(samples, rate=360.0, **settings):
    events = events_of(*ecg(samples, rate), settings={"detector": Settings(**settings)}, only=STAGES)
    assert_chained(events)
    return events


def beats_of(events):
    return [event for event in events if isinstance(event, Beat)]


def times_of(events):
    return np.array([beat.t for beat in beats_of(events)])


def reasons(events, start=0, end=np.inf):
    """The verdicts on the seconds between two times. None is usable."""
    return {e.reason for e in events if isinstance(e, Quality) and start <= e.t and e.end <= end}


def errors(true, found):
    """The times of the beats that were missed, and of the false ones."""
    matched_true, matched_found = pair(true, found)
    return np.delete(true, matched_true).round(2).tolist(), np.delete(found, matched_found).round(2).tolist()


def assert_chained(events):
    beats = beats_of(events)
    assert all(beat.t <= beat.decided for beat in beats)
    for before, beat in zip(beats, beats[1:], strict=False):
        assert beat.t - before.t >= 0.16
        assert beat.rr is None or abs(beat.t - beat.rr - before.t) < 1e-9
    assert not beats or beats[0].rr is None
