"""Sample entropy, approximate entropy and detrended fluctuation analysis."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..signal import Floats

TOLERANCE_SD = 0.2
FEWEST_FOR_ENTROPY = 50
MOST_FOR_ENTROPY = 4000
"""Entropy compares every interval with every other. Of more, the mean over equal parts is taken."""

ROWS_AT_ONCE = 256
SHORT_SCALES, LONG_SCALES = range(4, 17), range(16, 65)
FEWEST_BOXES = 3
"""The intervals must fill the largest scale so many times."""


def entropies(series: Floats) -> tuple[float, float]:
    """Sample and approximate entropy, for patterns of two. NaN in `series` is a break that none spans."""
    parts = np.array_split(series, max(1, math.ceil(len(series) / MOST_FOR_ENTROPY)))
    known = [pair for pair in map(_entropies, parts) if not math.isnan(pair[0])]
    sample, approximate = np.mean(known, axis=0) if known else (math.nan, math.nan)
    return float(sample), float(approximate)


def _entropies(series: Floats) -> tuple[float, float]:
    series = np.append(series, math.nan)
    has_pair = np.isfinite(series[:-2] + series[1:-1])
    has_triple = has_pair & np.isfinite(series[2:])
    if has_triple.sum() < FEWEST_FOR_ENTROPY:
        return math.nan, math.nan
    tolerance = TOLERANCE_SD * np.nanstd(series, ddof=1) + 1e-9
    pairs, continued_pairs, triples = np.empty((3, len(has_pair)))
    for first in range(0, len(has_pair), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        close = np.abs(series[first : first + ROWS_AT_ONCE + 2, None] - series) <= tolerance
        alike = close[:-2, :-2] & close[1:-1, 1:-1]
        pairs[rows] = np.count_nonzero(alike, axis=1)
        continued_pairs[rows] = np.count_nonzero(alike & has_triple, axis=1)
        triples[rows] = np.count_nonzero(alike & close[2:, 2:], axis=1)
    # Each pattern is like itself. Approximate entropy counts that, and sample entropy does not.
    shorter, longer = (np.sum(counts[has_triple] - 1) for counts in (continued_pairs, triples))
    phi = [
        np.log(counts[has] / has.sum()).mean() for counts, has in ((pairs, has_pair), (triples, has_triple))
    ]
    return math.log(shorter / longer) if longer else math.nan, phi[0] - phi[1]


def dfa(lengths: Floats, scales: range) -> float:
    """The scaling exponent (Peng et al. 1995) over boxes of so many beats, which overlap by half."""
    if len(lengths) < FEWEST_BOXES * scales[-1] or np.ptp(lengths) < 1e-3:
        return math.nan
    profile = np.cumsum(lengths - lengths.mean())
    fluctuations = [_fluctuation(profile, scale) for scale in scales]
    return float(np.polyfit(np.log(scales), np.log(fluctuations), 1)[0])


def _fluctuation(profile: Floats, scale: int) -> float:
    boxes = sliding_window_view(profile, scale)[:: scale // 2]
    boxes = boxes - boxes.mean(axis=1, keepdims=True)
    ramp = np.arange(scale) - (scale - 1) / 2
    return math.sqrt(np.mean((boxes - np.outer(boxes @ ramp / (ramp @ ramp), ramp)) ** 2))
