"""Simulated heart sounds, within -1 to 1."""

import numpy as np

from ..signal import Floats
from .ecg import t_wave
from .rhythms import Heartbeat, breath

S1_AFTER_R_S = 0.055
MURMUR_HZ = (90, 380)
MURMUR_TONES = 40


def centres(beat: Heartbeat) -> tuple[float, float]:
    """The middles of S1, just after the R peak, and of S2, at the end of the T wave."""
    wave = t_wave(beat)
    return beat.t + S1_AFTER_R_S, beat.t + wave.at + 2.5 * wave.fall


def _closure(t: Floats, at: float, hz: float, width: float) -> Floats:
    """A valve shuts: a short thud of falling pitch."""
    offset = t - at
    envelope = np.exp(-0.5 * np.minimum((offset / width) ** 2, 100))
    phase = 2 * np.pi * hz * offset * (1 - 1.5 * offset)
    return np.asarray(envelope * (np.sin(phase) + 0.25 * np.sin(1.9 * phase)))


def _murmur(t: Floats, s1: float, s2: float, rate: float) -> Floats:
    """Turbulence that swells and fades through systole. It is a sum of tones, so it needs no state."""
    random = np.random.default_rng(round(s1 * 1000))
    hz = random.uniform(MURMUR_HZ[0], min(MURMUR_HZ[1], 0.45 * rate), (MURMUR_TONES, 1))
    phases = random.uniform(0, 2 * np.pi, (MURMUR_TONES, 1))
    inside = (s1 < t) & (t < s2)
    offset = t[inside] - s1
    rush = (np.sin(2 * np.pi * hz * offset + phases) * np.sqrt(MURMUR_HZ[0] / hz)).sum(axis=0)
    murmur = np.zeros(len(t))
    murmur[inside] = 0.035 * rush * np.sin(np.pi * offset / (s2 - s1))
    return murmur


def sound_beat(t: Floats, beat: Heartbeat, murmur: bool, rate: float) -> Floats:
    s1, s2 = centres(beat)
    split = 0.009 + 0.005 * float(breath(beat.t))  # the pulmonary valve shuts later on breathing in
    first = 0.5 * _closure(t, s1 - 0.01, 48, 0.018) + 0.25 * _closure(t, s1 + 0.017, 62, 0.015)
    second = 0.4 * _closure(t, s2 - split / 2, 78, 0.012) + 0.15 * _closure(t, s2 + split, 68, 0.011)
    return first + second + (_murmur(t, s1, s2, rate) if murmur else 0)
