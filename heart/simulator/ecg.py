"""A simulated ECG in lead II, in mV, as a function of time."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..signal import Floats
from .rhythms import FIRST_BEAT_S, Heartbeat, Origin, RhythmSegment, breath

BEFORE_S, AFTER_S = 0.45, 0.8
"""How far a beat reaches on either side of its R peak."""

FLUTTER_CYCLE_S = 0.2
FADE_S = 0.15
_WANDER_STEP_S = 0.02


class Bump(NamedTuple):
    """A bell whose two flanks have their own widths (standard deviations)."""

    at: float
    mv: float
    rise: float
    fall: float


_NARROW = [Bump(-0.026, -0.11, 0.007, 0.007), Bump(0, 1.2, 0.0105, 0.009), Bump(0.025, -0.27, 0.008, 0.01)]
_QRS: dict[Origin, list[Bump]] = {
    "sinus": _NARROW,
    "atrial": _NARROW,
    "conducted": _NARROW,
    "junctional": _NARROW,
    "delayed": _NARROW,
    "bundle": [Bump(0, 0.95, 0.02, 0.014), Bump(0.045, 0.75, 0.015, 0.02)],
    "ventricular": [Bump(0, 1.55, 0.026, 0.02), Bump(0.062, -0.42, 0.018, 0.022)],
    "paced": [Bump(-0.06, 0.7, 0.0015, 0.0015), Bump(0, -1.15, 0.021, 0.027), Bump(0.07, 0.15, 0.015, 0.02)],
}
_T_MV: dict[Origin, float] = {"ventricular": -0.55, "paced": 0.42, "bundle": -0.3}
_PR_DELAY_S, _BLOCKED_ATRIA_S = 0.12, 0.73


def t_wave(beat: Heartbeat) -> Bump:
    """QT follows the square root of the interval (Bazett), for a QTc near 410 ms."""
    scale = math.sqrt(min(beat.pace, 1.5))
    return Bump(0.31 * scale - 0.03, _T_MV.get(beat.origin, 0.32), 0.058 * scale, 0.036 * scale)


def _p_wave(beat: Heartbeat) -> list[Bump]:
    """The right atrium, then the left. An ectopic focus lies nearer the AV node and turns the wave over."""
    at = -0.095 - 0.05 * min(beat.pace, 1.1) - _PR_DELAY_S * (beat.origin == "delayed")
    if beat.origin in ("sinus", "delayed", "bundle"):
        return [Bump(at - 0.014, 0.1, 0.017, 0.017), Bump(at + 0.015, 0.09, 0.017, 0.016)]
    return [Bump(at + 0.015, -0.1, 0.018, 0.018)] if beat.origin == "atrial" else []


def draw_beat(t: Floats, beat: Heartbeat) -> Floats:
    bumps = [*_p_wave(beat), *_QRS[beat.origin], t_wave(beat)]
    return np.asarray(_draw(t - beat.t, bumps) * (1 + 0.06 * breath(beat.t)))


def _draw(t: Floats, bumps: list[Bump]) -> Floats:
    """`t` is near zero, so single precision does, which is faster."""
    at, mv, rise, fall = np.array(bumps, np.float32).T[:, :, None]
    offset = t.astype(np.float32) - at
    bells = mv * np.exp(-0.5 * np.minimum((offset / np.where(offset < 0, rise, fall)) ** 2, 100))
    return np.asarray(bells.sum(axis=0), np.float64)


def _blocked_p_waves(t: Floats, segment: RhythmSegment) -> Floats:
    """Those that no beat follows: in each long interval, or all along at their own pace in complete block."""
    if segment.rhythm == "av_block_3":
        return _draw(t % _BLOCKED_ATRIA_S - 0.5, _p_wave(Heartbeat(0, "sinus", _BLOCKED_ATRIA_S)))
    trace = np.zeros(len(t))
    for beat, following in pairwise(segment.beats):
        middle = (beat.t + following.t) / 2
        if following.t - beat.t > 1.6 * beat.pace and t[0] < middle < t[-1] + BEFORE_S:
            trace += _draw(t - middle, _p_wave(beat))
    return trace


def _drifting_phase(t: Floats, hz: float, depth: float, phases: Floats) -> Floats:
    """The phase of an oscillation whose frequency never settles."""
    drift = sum(np.sin(2 * np.pi * f * t + p) for f, p in zip((0.131, 0.347, 0.793), phases, strict=False))
    return np.asarray(2 * np.pi * hz * t + depth * drift)


def _atrial_fibrillation(t: Floats, phases: Floats) -> Floats:
    phase = _drifting_phase(t, 6.6, 1.6, phases)
    size = 0.03 * (1 + 0.4 * np.sin(_drifting_phase(t, 0.6, 1, phases[1:])))
    return np.asarray(size * (np.sin(phase) + 0.35 * np.sin(2 * phase)))


def _flutter(t: Floats, segment: RhythmSegment) -> Floats:
    """A sawtooth near 300 a minute, of which the ventricles follow every second, third or fourth tooth."""
    interval = (segment.end - segment.start) / len(segment.beats)
    cycle = interval / max(round(interval / FLUTTER_CYCLE_S), 1)
    phase = 2 * np.pi * (t - segment.start - FIRST_BEAT_S) / cycle
    return np.asarray(0.13 * (np.sin(phase) + 0.36 * np.sin(2 * phase) + 0.12 * np.sin(3 * phase)))


def _ventricular_fibrillation(t: Floats, phases: Floats) -> Floats:
    phase = _drifting_phase(t, 4.9, 1.1, phases)
    size = 0.5 * (1 + 0.4 * np.sin(_drifting_phase(t, 0.37, 0.8, phases[1:])))
    second_wave = 0.14 * np.sin(_drifting_phase(t, 6.3, 1.7, phases[2:]))
    return np.asarray(size * (np.sin(phase) + 0.18 * np.sin(2 * phase + 1)) + second_wave)


def _motion(t: Floats, phases: Floats, random: np.random.Generator) -> Floats:
    swings = sum(
        mv * np.sin(_drifting_phase(t, hz, 2.5, phases[i:]))
        for i, (hz, mv) in enumerate([(0.45, 0.7), (1.3, 0.35), (2.9, 0.15), (11, 0.1), (19, 0.1)])
    )
    tension = 0.25 * (1 + 0.5 * np.sin(_drifting_phase(t, 0.5, 2, phases)))
    return np.asarray(swings + tension * random.standard_normal(len(t)))


def draw_background(t: Floats, segment: RhythmSegment, phases: Floats, random: np.random.Generator) -> Floats:
    """What goes on between the beats, or in their place."""
    match segment.rhythm:
        case "af":
            return _atrial_fibrillation(t, phases)
        case "flutter":
            return _flutter(t, segment)
        case "av_block_2" | "av_block_3":
            return _blocked_p_waves(t, segment)
        case "vf":
            return _ventricular_fibrillation(t, phases)
        case "noise":
            return _motion(t, phases, random)
    return np.zeros(len(t))


def draw_noise(t: Floats, phases: Floats, random: np.random.Generator) -> Floats:
    """Breathing, electrode drift and the amplifier's hiss."""
    knots = np.linspace(t[0], t[-1], 2 + int((t[-1] - t[0]) / _WANDER_STEP_S))
    wander = 0.045 * breath(knots) + 0.04 * np.sin(_drifting_phase(knots, 0.06, 0.3, phases))
    return np.asarray(np.interp(t, knots, wander) + 0.008 * random.standard_normal(len(t)))
