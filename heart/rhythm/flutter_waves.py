"""How periodic the trace is between the QRS complexes: flutter keeps its phase, fibrillation does not."""

import numpy as np

from ..signal import Floats, Samples
from .kernel_math import TINY
from .lead_buffer import RATE

ATRIAL_HZ, HARMONICS = (2.7, 7.5), 4
QRS_REACH_S = 0.07
"""So much is cut out to either side of each beat."""

_LEAST_WAVES_PER_BEAT = 1.4
"""A slower wave would be the P or T wave of each beat."""

_RATE, _SPECTRUM = RATE // 2, 4096
_TIMES = np.arange(-15, 16) / _RATE
_NARROW, _WIDE = (np.exp(-0.5 * (_TIMES / sd) ** 2) for sd in (0.008, 0.035))
_HZ = np.fft.rfftfreq(_SPECTRUM, 1 / _RATE)


def atrial_periodicity(leads: Samples, beats: Floats) -> tuple[float, float]:
    """The share of the power between the beats that lies at one atrial rate and its harmonics, from 0 to 1.

    `beats` are three or more times, in seconds from the start of `leads`. Returned are the mean of
    the leads and the best lead.
    """
    waves = np.add(leads[:, :-1:2], leads[:, 1::2], dtype=float)
    times = np.arange(waves.shape[1]) / _RATE
    # A beat at the very end may not have been found yet.
    kept = (np.abs(times[:, None] - beats - 0.01).min(axis=1) > QRS_REACH_S) & (times < beats[-1] + 0.25)
    slowest = max(ATRIAL_HZ[0], _LEAST_WAVES_PER_BEAT / np.median(np.diff(beats)))
    lines = np.arange(*_HZ.searchsorted([slowest, ATRIAL_HZ[1]]))
    if not (len(lines) and kept.any()):
        return 0.0, 0.0
    between = (_smoothed(waves, kept, _NARROW) - _smoothed(waves, kept, _WIDE)) * kept
    # What is left of a broad complex must not outweigh the small waves.
    between = np.clip(_unit_power(between) * np.sqrt(kept.sum()), -2, 2)
    power = (np.abs(np.fft.rfft(_unit_power(between), _SPECTRUM)) ** 2) * 2 / kept.sum()
    shares = power[:, np.arange(1, HARMONICS + 1)[:, None] * lines].sum(axis=1)
    return float(shares.mean(axis=0).max()), float(shares.max())


def _smoothed(waves: Floats, kept: Floats, window: Floats) -> Floats:
    """Weighted means of the kept samples alone."""
    sums = np.array([np.convolve(wave * kept, window, "same") for wave in waves])
    means: Floats = sums / (np.convolve(kept, window, "same") + TINY)
    return means


def _unit_power(waves: Floats) -> Floats:
    scaled: Floats = waves / (np.linalg.norm(waves, axis=1, keepdims=True) + TINY)
    return scaled
