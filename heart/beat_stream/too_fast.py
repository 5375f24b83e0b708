"""Telling a heart that is beyond the detectors' range from one that is not there."""

import numpy as np

from ..detectors.contract import LOWEST_RATE
from ..signal import Samples
from .from_array import detect_beats

FASTEST_BPM = 310.0
LOOK_S = 10.0

_FEWEST_BEATS, _STEADY, _LEAST_COVERED = 20, 0.08, 0.7
_SLOWDOWN = 6


def bpm_beyond_range(samples: Samples, rate: float) -> float | None:
    """The rate of a steady heart above `FASTEST_BPM`, found by slowing the ECG down. Otherwise None."""
    intervals = np.diff(detect_beats(samples, max(rate / _SLOWDOWN, LOWEST_RATE))) / rate
    if len(intervals) < _FEWEST_BEATS or intervals.sum() < _LEAST_COVERED * len(samples) / rate:
        return None
    usual = float(np.median(intervals))
    is_steady = np.median(np.abs(np.diff(intervals))) < _STEADY * usual
    return 60 / usual if is_steady and 60 / usual > FASTEST_BPM else None
