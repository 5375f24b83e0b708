"""Synthetic runs that outlast the templates' memory, so that only their onset tells them apart."""

from dataclasses import replace

import numpy as np

from ..common.noise import log_uniform
from .recordings import FOLDS
from .synthetic_ecg import Synthesiser
from .synthetic_rhythms import PlannedBeat, SyntheticHeart


def _intervals(random, pace, count):
    drift = np.cumsum(random.normal(0, 0.002, count))
    return pace * np.exp(drift + random.normal(0, log_uniform(random, 0.004, 0.025), count))


def _supraventricular(heart, count):
    """It starts at once, and may be conducted aberrantly from the first beat or after some."""
    random = heart.random
    p, later = (
        random.choice(["ectopic", None]),
        random.choice(["normal", "normal", "normal", "aberrant", "aberrant", "blocked"]),
    )
    pace = min(random.uniform(0.3, 0.52), 0.7 * heart.pace)
    tired = 0 if later == "aberrant" else random.integers(5, 40)
    return [
        PlannedBeat(rr, "S", p, "normal" if k < tired else later)
        for k, rr in enumerate(_intervals(random, pace, count))
    ]


def _ventricular(heart, count):
    """A tachycardia, or an escape rhythm."""
    fast, slow = (
        min(heart.random.uniform(0.32, 0.58), 0.8 * heart.pace),
        heart.random.uniform(1, 1.5) * heart.pace,
    )
    pace = heart.random.choice([fast, slow])
    return [PlannedBeat(rr, "V", None, "second") for rr in _intervals(heart.random, pace, min(count, 100))]


def _sinus(heart, count):
    """The sinus node takes some beats to speed up, and to slow down."""
    random = heart.random
    pace, ramp = min(random.uniform(0.33, 0.55), 0.8 * heart.pace), random.integers(8, 60)
    share = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / ramp, 1)
    return [PlannedBeat(rr) for rr in _intervals(random, heart.pace, count) * (pace / heart.pace) ** share]


def _unblocked(heart, count):
    """The rate doubles at once when a 2:1 block ends, and yet the beats are sinus."""
    intervals = _intervals(heart.random, heart.random.uniform(0.5, 0.8), count + 80)
    return [PlannedBeat(rr, qrs=None if k < 80 and k % 2 else "normal") for k, rr in enumerate(intervals)]


def _with_ventricular_beats(planned, random):
    share = random.choice([0, 0, 0.01, 0.1])
    for k in np.flatnonzero(random.random(len(planned) // 2) < 2 * share) * 2:
        beat, following = planned[k : k + 2]
        if beat.qrs and beat.label != "V":
            gain = max(beat.rr - 0.3, 0) * random.uniform(0.2, 0.8)
            planned[k] = PlannedBeat(beat.rr - gain, "V", None, "first")
            planned[k + 1] = following._replace(rr=following.rr + gain)
    return planned


def long_runs(donors, count, random):
    for number in range(count):
        heart = SyntheticHeart(random)
        heart.pace = max(heart.pace, 0.62)
        rest = random.choice([heart.sinus, heart.sinus, heart.atrial_beats, heart.ventricular_beats])
        run = random.choice([_supraventricular, _ventricular, _sinus, _unblocked], p=[0.36, 0.26, 0.26, 0.12])
        planned = _with_ventricular_beats(run(heart, round(log_uniform(random, 60, 700))), random)
        before, after = (heart.one_rhythm(rest, "N", seconds) for seconds in (random.uniform(20, 90), 30))
        recording = Synthesiser(donors, number % FOLDS, random).compose(
            heart, [before, ("N", planned), after]
        )
        yield replace(recording, name="long_runs")
