"""Simulated heart sounds, noises, and what the auscultation stage makes of them."""

import numpy as np

from cardiobus.heart.events import HeartSound
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.heart.simulator.sounds import centres
from cardiobus.services.auscultation import Settings
from cardiobus.tests.support.stages import events_of


def stethoscope(rate):
    return Signal(float(rate), (Channel("PCG", "pcg", ""),))


def options(algorithm="default"):
    return {"settings": {"auscultation": Settings(algorithm=algorithm)}, "only": ["auscultation"]}


def heart(seconds, rate=2000, rhythm="sinus", sounds="normal", **more):
    """The sound, and the true centres of S1 and S2 as two columns."""
    patient = Patient(rhythm, rate, heart_sounds=sounds, ecg=False, **more)
    truth = np.array([centres(beat) for beat in patient.beats(seconds)])
    return patient.samples(0, round(seconds * rate))[:, 0].copy(), truth


def listen(sound, rate=2000, algorithm="default"):
    return events_of(stethoscope(rate), np.reshape(sound, (-1, 1)), **options(algorithm))


def sounds_in(events, *labels):
    return [e for e in events if isinstance(e, HeartSound) and e.label in (labels or ("S1", "S2"))]


def middles(events, label):
    return np.array([(sound.t + sound.end) / 2 for sound in sounds_in(events, label)])


def f1(events, truth):
    """The share of sounds whose centre and label are right, to within 60 ms."""
    right = total = 0
    for label, true in zip(("S1", "S2"), truth.T, strict=True):
        found = middles(events, label)
        right += 2 * (np.abs(true[:, None] - found) <= 0.06).any(axis=1).sum()
        total += len(true) + len(found)
    return right / total
