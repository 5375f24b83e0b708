"""Measures of the histogram of intervals: the triangular index, TINN and the stress index."""

import math

import numpy as np

from ..signal import Floats

BIN_MS = 1000 / 128
STRESS_BIN_MS = 50.0


def triangular_index(lengths: Floats) -> float:
    """The number of intervals over the height of their histogram."""
    return len(lengths) / float(_histogram(lengths, BIN_MS).max())


def tinn(lengths: Floats) -> float:
    """The base, in ms, of the triangle with the histogram's peak that fits it best by least squares."""
    counts = _histogram(lengths, BIN_MS)
    peak = int(counts.argmax())
    return BIN_MS * (_best_reach(counts[peak::-1]) + _best_reach(counts[peak:]))


def stress_index(lengths: Floats) -> float:
    """The square root of Baevsky's index: the share in the fullest bin, over twice median times range."""
    fullest_percent = 100 * _histogram(lengths, STRESS_BIN_MS).max() / len(lengths)
    median_s, range_s = np.median(lengths) / 1000, np.ptp(lengths) / 1000
    return math.sqrt(fullest_percent / (2 * median_s * range_s)) if range_s > 1e-6 else math.nan


def _histogram(lengths: Floats, width: float) -> Floats:
    """Edges lie at multiples of the width. Rounding must not move a sampled interval across one."""
    bins = (lengths / width + 1e-6).astype(int)
    return np.bincount(bins - bins.min()).astype(float)


def _best_reach(side: Floats) -> int:
    """How many bins from the peak, `side[0]`, a straight flank should reach zero."""
    distances = np.arange(len(side))
    errors = [
        np.sum((side - side[0] * np.maximum(1 - distances / reach, 0)) ** 2)
        for reach in range(1, len(side) + 1)
    ]
    return 1 + int(np.argmin(errors))
