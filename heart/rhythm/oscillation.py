"""How fast and how evenly a trace oscillates."""

import math
from typing import NamedTuple

import numpy as np

from ..signal import Samples
from .kernel_math import TINY
from .lead_buffer import RATE

_RATE, _LAGS = 50, (8, 41)
"""Cycles are measured at this rate, and looked for from 0.16 to 0.8 s."""


class Oscillation(NamedTuple):
    """`regularity` is 1 if each cycle repeats the last. `purity` is 1 for a sine wave, and 0 for spikes."""

    cycle_s: float
    regularity: float
    purity: float


def oscillation(wave: Samples) -> Oscillation:
    """From the autocorrelation of the slope: its first high peak, and the trough half-way to that."""
    means = wave.reshape(-1, RATE // _RATE).mean(axis=1, dtype=float)
    slopes = means[2:] - means[:-2]
    products = np.correlate(slopes, slopes, "full")[len(slopes) - 1 :]
    products /= products[0] + TINY
    repeats = products[slice(*_LAGS)]
    lag = _LAGS[0] + int((repeats >= np.maximum(np.append(repeats[1:], -1), 0.7 * repeats.max())).argmax())
    return Oscillation(
        lag / _RATE, float(products[lag]), -float(products[lag // 2] + products[-(-lag // 2)]) / 2
    )


class MonomorphicEvidence:
    """Whether a run without QRS complexes is a smooth VT: slower than flutter, and regular from its start.

    Disorder adds up without limit, also over short breaks: fibrillation may turn regular and is still VF.
    Order does not, so that a VT which breaks up is VF within seconds.
    """

    _REGULAR, _FASTEST_BPM, _TOO_FAST = 0.75, 195, -0.1
    _TO_RAISE, _MOST, _SAME_RUN_S = 0.6, 2.0, 20.0
    _ONSET_S = 2.0
    """For so long the trace that is measured still holds the beats before the run."""

    def __init__(self) -> None:
        self.on, self.changed = False, 0.0
        self._total, self._began, self._latest = 0.0, 0.0, -math.inf

    def add(self, regularity: float, bpm: float, since: float) -> None:
        if since - self._latest > self._SAME_RUN_S:
            self._total, self._began = 0.0, since
        evidence = regularity - self._REGULAR if since - self._began >= self._ONSET_S else 0.0
        if bpm > self._FASTEST_BPM:
            evidence = min(evidence, self._TOO_FAST if self._total > 0 else 0.0)
        self._total, self._latest = min(self._total + evidence, self._MOST), since
        if self.on != (self._total > (0.0 if self.on else self._TO_RAISE)):
            self.on, self.changed = not self.on, since

    def forget_order(self) -> None:
        self.on, self._total = False, min(self._total, 0.0)
