"""When a simulated heart beats, and where each beat comes from."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..events import AamiClass

Origin = Literal["sinus", "atrial", "conducted", "ventricular", "paced", "junctional", "delayed", "bundle"]
Cycle = list[tuple[Origin, float]]
"""Beats that belong together: the origin of each, and the interval that follows it."""

FIRST_BEAT_S = 0.5
"""A segment's first beat has a fixed place, so that any segment can be planned without those before it."""

_LABELS: dict[Origin, AamiClass] = {
    "sinus": "N", "conducted": "N", "atrial": "S", "ventricular": "V", "paced": "Q",
    "junctional": "N", "delayed": "N", "bundle": "N",
}  # fmt: skip


class Heartbeat(NamedTuple):
    """`t` is the R peak, and `pace` the usual interval around it, which sets the PR and QT times."""

    t: float
    origin: Origin
    pace: float

    @property
    def label(self) -> AamiClass:
        return _LABELS[self.origin]


def breath(t: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """The filling of the lungs, from -1 to 1: about 15 breaths a minute, not quite evenly."""
    return np.asarray(np.sin(2 * np.pi * 0.25 * t + 0.9 * np.sin(2 * np.pi * 0.023 * t)))


def _sinus_interval(t: float, pace: float, random: np.random.Generator) -> float:
    """Breathing and the slower blood-pressure wave sway the rate, and sway a fast heart less."""
    sway = -0.035 * float(breath(t)) + 0.018 * math.sin(2 * math.pi * 0.093 * t) + random.normal(0, 0.006)
    return pace * (1 + min(pace, 1.0) * sway)


def _sinus(t: float, pace: float, random: np.random.Generator, count: int = 1) -> Cycle:
    return [("sinus", _sinus_interval(t + i * pace, pace, random)) for i in range(count)]


def _atrial_premature(t: float, pace: float, random: np.random.Generator) -> Cycle:
    """The early beat resets the sinus node, so the pause does not make up for it."""
    lead_in = _sinus(t, pace, random, int(random.integers(2, 6)))
    return [*lead_in, ("sinus", pace * random.uniform(0.62, 0.7)), ("atrial", pace * 1.1)]


def _bigeminy(t: float, pace: float, random: np.random.Generator) -> Cycle:
    """The sinus node does not notice a ventricular beat, so the pause makes up for it in full."""
    coupling = pace * random.uniform(0.58, 0.63)
    return [("sinus", coupling), ("ventricular", 2 * _sinus_interval(t, pace, random) - coupling)]


def _ventricular_premature(t: float, pace: float, random: np.random.Generator) -> Cycle:
    return _sinus(t, pace, random, int(random.integers(2, 6))) + _bigeminy(t, pace, random)


def _pause(t: float, pace: float, random: np.random.Generator) -> Cycle:
    return [*_sinus(t, pace, random, 14), ("sinus", random.uniform(3.1, 3.4))]


def _conducted_as(origin: Origin) -> Callable[[float, float, np.random.Generator], Cycle]:
    return lambda t, pace, random: [(origin, _sinus_interval(t, pace, random))]


def _dropped_beat(t: float, pace: float, random: np.random.Generator) -> Cycle:
    """Mobitz II: every fourth P wave is not conducted. `ecg` draws it half-way through the long interval."""
    return [*_sinus(t, pace, random, 2), ("sinus", 2 * _sinus_interval(t, pace, random))]


def _fibrillating(t: float, pace: float, random: np.random.Generator) -> Cycle:
    """The AV node lets an impulse through at random once it has recovered."""
    return [("conducted", pace * (0.55 + random.gamma(3.5, 0.45 / 3.5)))]


def _steady(origin: Origin, jitter_s: float) -> Callable[[float, float, np.random.Generator], Cycle]:
    return lambda t, pace, random: [(origin, pace + random.normal(0, jitter_s))]


class Rhythm(NamedTuple):
    """Without a `cycle` there are no beats to see."""

    description: str
    bpm: float = 72
    cycle: Callable[[float, float, np.random.Generator], Cycle] | None = None


RHYTHMS = {
    "tour": Rhythm("sinus rhythm, premature beats, AF, flutter and VF in two minutes"),
    "sinus": Rhythm("normal sinus rhythm", 72, _sinus),
    "brady": Rhythm("sinus bradycardia", 44, _sinus),
    "tachy": Rhythm("sinus tachycardia", 128, _sinus),
    "pac": Rhythm("premature atrial beats", 72, _atrial_premature),
    "pvc": Rhythm("premature ventricular beats", 72, _ventricular_premature),
    "bigeminy": Rhythm("every other beat is ventricular", 72, _bigeminy),
    "af": Rhythm("atrial fibrillation", 88, _fibrillating),
    "flutter": Rhythm("atrial flutter", 75, _steady("conducted", 0.001)),
    "svt": Rhythm("supraventricular tachycardia", 185, _steady("junctional", 0.001)),
    "av_block_1": Rhythm("first-degree AV block: a long PR interval", 68, _conducted_as("delayed")),
    "av_block_2": Rhythm("second-degree AV block: every fourth beat is dropped", 84, _dropped_beat),
    "av_block_3": Rhythm("complete AV block, with a junctional escape", 38, _steady("junctional", 0.004)),
    "bundle_branch_block": Rhythm("sinus rhythm with a wide, notched QRS", 72, _conducted_as("bundle")),
    "vt": Rhythm("ventricular tachycardia", 170, _steady("ventricular", 0.003)),
    "vf": Rhythm("ventricular fibrillation"),
    "asystole": Rhythm("ten seconds of sinus rhythm, then no electrical activity"),
    "pause": Rhythm("sinus rhythm with pauses of three seconds", 72, _pause),
    "paced": Rhythm("a ventricular pacemaker", 70, _steady("paced", 0.0)),
    "lead-off": Rhythm("an electrode has come off: a flat line"),
    "loose-lead": Rhythm("sinus rhythm, with an electrode off for 20 s of every minute"),
    "noise": Rhythm("motion and muscle noise, with no beat to see"),
}

TOURS = {
    "tour": [("sinus", 18), ("pac", 12), ("pvc", 14), ("af", 36), ("flutter", 22), ("vf", 12), ("sinus", 6)],
    # A heart that never beat cannot be told from a sensor that is not worn.
    "asystole": [("sinus", 10), ("asystole", 110)],
    "loose-lead": [("sinus", 20), ("lead-off", 20), ("sinus", 20)],
}


class RhythmSegment(NamedTuple):
    """A stretch of one rhythm."""

    rhythm: str
    start: float
    end: float
    beats: list[Heartbeat]


def plan(
    name: str, start: float, end: float, bpm: float | None, random: np.random.Generator
) -> RhythmSegment:
    """Whole cycles, stretched a little so that they lead up to the first beat of the next segment."""
    rhythm = RHYTHMS[name]
    if rhythm.cycle is None:
        return RhythmSegment(name, start, end, [])
    pace, length = 60 / (bpm or rhythm.bpm), end - start
    planned: Cycle = []
    filled = 0.0
    while True:
        cycle = rhythm.cycle(start + filled, pace, random)
        span = sum(interval for _, interval in cycle)
        if filled + span > length + pace / 2:
            break
        planned += cycle
        filled += span
    if len(cycle) > 1 or not planned:
        planned += _sinus(start + filled, pace, random, max(round((length - filled) / pace), not planned))
    offsets = np.cumsum([0.0, *(interval for _, interval in planned)])
    times = start + FIRST_BEAT_S + offsets[:-1] * length / offsets[-1]
    beats = [Heartbeat(t, origin, pace) for t, (origin, _) in zip(times.tolist(), planned, strict=True)]
    return RhythmSegment(name, start, end, [beat for beat in beats if beat.t < end + FIRST_BEAT_S])
