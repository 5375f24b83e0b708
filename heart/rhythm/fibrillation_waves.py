"""The waves of ventricular fibrillation, which a sound can follow where there are no beats."""

import numpy as np

from ..events import FibrillationWave
from ..signal import Samples
from .lead_buffer import RATE

LOOK_BACK_S, LOOK_AHEAD_S = 4.0, 0.25
CLOSEST_S = 0.09
LEAST_HEIGHT = 0.2
"""As a share of the trace's root mean square."""

_TIMES = np.arange(-0.15, 0.151, 1 / RATE)
_NARROW, _WIDE = (np.exp(-0.5 * (_TIMES / sd) ** 2) for sd in (0.022, 0.06))
_BAND_PASS = _NARROW / _NARROW.sum() - _WIDE / _WIDE.sum()
"""About 3 to 8 Hz, with no delay."""


def fibrillation_waves(lead: Samples, now: float, after: float) -> list[FibrillationWave]:
    """The crests later than `after`, in a lead whose last sample lies at `now`."""
    trace = np.convolve(lead[-round(LOOK_BACK_S * RATE) :], _BAND_PASS, "valid")
    times = now - _TIMES[-1] - np.arange(len(trace))[::-1] / RATE
    inner, least = trace[1:-1], LEAST_HEIGHT * np.sqrt(np.mean(trace**2))
    waves = []
    for t in times[1:-1][(inner > trace[:-2]) & (inner >= trace[2:]) & (inner > least)].tolist():
        if after + CLOSEST_S < t <= now - LOOK_AHEAD_S:
            waves.append(FibrillationWave(t=t, decided=now))
            after = t
    return waves
