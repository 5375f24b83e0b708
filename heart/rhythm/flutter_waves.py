"""How periodic the trace is between the QRS complexes: flutter keeps its phase, fibrillation does not.

The measures are of the slope, in which the small, steep atrial waves stand out of the tall, slow T waves.
"""

from statistics import median
from typing import NamedTuple

import numpy as np

from ..signal import Floats, Samples
from .kernel_math import TINY
from .lead_buffer import RATE

ATRIAL_HZ, HARMONICS = (2.7, 7.5), 6
QRS_REACH_S = 0.07
"""So much is cut out to either side of each beat."""

_LEAST_WAVES_PER_BEAT = 1.4
"""A slower wave would be the P or T wave of each beat."""

_RATE, _SPECTRUM = RATE // 2, 4096
_TIMES = np.arange(-15, 16) / _RATE
_NARROW, _WIDE = (np.exp(-0.5 * (_TIMES / sd) ** 2) for sd in (0.008, 0.035))
_HZ = np.fft.rfftfreq(_SPECTRUM, 1 / _RATE)
_LONGEST_LAG_S, _FEW_PAIRS = 0.6, 10
"""A correlation from not many more pairs of samples than these is shrunk towards zero."""


class AtrialWaves(NamedTuple):
    """`periodicity` is the share of the power that lies at one atrial rate and its harmonics, from 0 to 1.

    `half_beat_repeat` is the correlation of the trace with itself half an interval later. It is high where
    every second or fourth wave is conducted, and low in a sinus tachycardia, whose P and T waves differ.
    """

    periodicity: float = 0.0
    periodicity_in_best_lead: float = 0.0
    half_beat_repeat: float = 0.0


def atrial_waves(leads: Samples, beats: Floats) -> AtrialWaves:
    """`beats` are three or more times, in seconds from the start of `leads`."""
    waves = np.add(leads[:, :-1:2], leads[:, 1::2], dtype=float)
    times, interval = np.arange(waves.shape[1]) / _RATE, median(np.diff(beats).tolist())
    # A beat at the very end may not have been found yet.
    kept = (np.abs(times - beats[:, None] - 0.01).min(axis=0) > QRS_REACH_S) & (times < beats[-1] + 0.25)
    between = _smoothed(waves, kept, _NARROW) - _smoothed(waves, kept, _WIDE)
    kept = kept[1:] & kept[:-1]
    slowest = max(ATRIAL_HZ[0], _LEAST_WAVES_PER_BEAT / interval)
    first, stop = _HZ.searchsorted([slowest, ATRIAL_HZ[1]]).tolist()
    if first >= stop or not kept.any():
        return AtrialWaves()
    # What is left of a broad complex must not outweigh the small waves.
    slopes = np.clip(_unit_power(np.diff(between) * kept) * np.sqrt(kept.sum()), -2, 2)
    spectrum = np.fft.rfft(_unit_power(slopes), _SPECTRUM)
    power = (spectrum.real**2 + spectrum.imag**2) * (2 / kept.sum())
    shares = np.sum([power[:, k * first : k * stop : k] for k in range(1, HARMONICS + 1)], axis=0)
    repeat = _correlation(slopes, kept, round(min(interval / 2, _LONGEST_LAG_S) * _RATE))
    return AtrialWaves(float(shares.mean(axis=0).max()), float(shares.max()), repeat)


def _correlation(slopes: Floats, kept: Floats, lag: int) -> float:
    """The mean of the leads, over the pairs of samples that are both kept."""
    early, late = slopes[:, :-lag] * kept[lag:], slopes[:, lag:] * kept[:-lag]
    powers = (early * early + late * late).sum(axis=1) / 2
    return float(((early * late).sum(axis=1) / (powers + _FEW_PAIRS)).sum()) / len(slopes)


def _smoothed(waves: Floats, kept: Floats, window: Floats) -> Floats:
    """Weighted means of the kept samples alone."""
    sums = np.array([np.convolve(wave * kept, window, "same") for wave in waves])
    means: Floats = sums / (np.convolve(kept, window, "same") + TINY)
    return means


def _unit_power(waves: Floats) -> Floats:
    scaled: Floats = waves / (np.linalg.norm(waves, axis=1, keepdims=True) + TINY)
    return scaled
