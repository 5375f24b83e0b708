"""Whether an ECG's rate disagrees with that of a steady pulse beside it, over a whole signal."""

import math
from array import array
from collections.abc import Mapping

import numpy as np

from ..events import PulseArrival
from ..signal import Floats
from .backup import LONGEST_INTERVAL_S

WINDOW_S = 10.0
DIFFERENCE = 0.15
"""The rates of a window disagree if they differ by more than this share of the pulse's."""

LEAST_SHARE, FEWEST_WINDOWS = 0.2, 3
"""So many of the windows in which both have a rate must disagree."""


class SteadyPulse:
    """The intervals of a pulse while it was steady."""

    def __init__(self) -> None:
        self._ends, self._lengths = array("d"), array("d")
        self._last = -math.inf

    def add(self, wave: PulseArrival) -> None:
        if wave.steady and 0 < wave.t - self._last <= LONGEST_INTERVAL_S:
            self._ends.append(wave.t)
            self._lengths.append(wave.t - self._last)
        self._last = wave.t

    def disagreement(self, ends: Floats, lengths_ms: Floats) -> dict[str, float] | None:
        """For how long the ECG's intervals disagree with these, and the median rates in that time."""
        if not self._ends:
            return None
        edges = np.arange(self._ends[0], self._ends[-1] + WINDOW_S, WINDOW_S)
        ecg = _rates(ends, lengths_ms / 1000, edges)
        pulse = _rates(np.array(self._ends), np.array(self._lengths), edges)
        differs = np.abs(ecg - pulse) > DIFFERENCE * pulse
        if differs.sum() < max(FEWEST_WINDOWS, LEAST_SHARE * np.isfinite(ecg + pulse).sum()):
            return None
        return {
            "seconds": WINDOW_S * int(differs.sum()),
            "ecg_bpm": round(float(np.median(ecg[differs])), 1),
            "pulse_bpm": round(float(np.median(pulse[differs])), 1),
        }


def disagreement_note(found: Mapping[str, float]) -> str:
    cause = (
        "P or T waves may have been counted as beats, or some beats gave no pulse"
        if found["ecg_bpm"] > found["pulse_bpm"]
        else "Beats may have been missed, or pulse waves counted twice"
    )
    return (
        f"For {found['seconds']:.0f} s the ECG gives about {found['ecg_bpm']:.0f} bpm, but a steady pulse "
        f"{found['pulse_bpm']:.0f}. {cause}. Look at the ECG before you trust its rate, rhythm or HRV."
    )


def _rates(ends: Floats, lengths: Floats, edges: Floats) -> Floats:
    """The rate in each window; NaN unless its intervals add up to half of it."""
    bounds = ends.searchsorted(edges)
    covered = np.diff(np.append(0, lengths.cumsum())[bounds])
    return np.asarray(60 * np.diff(bounds) / np.where(covered >= WINDOW_S / 2, covered, np.nan))
