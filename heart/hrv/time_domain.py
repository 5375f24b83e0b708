"""The time-domain measures of the 1996 Task Force, and the axes of the Poincaré plot.

Here and in the modules beside it, intervals are given as the seconds at which they end and their lengths in
ms. One that is left out is simply absent, and no difference is taken across its place.
"""

import math

import numpy as np

from ..jit import allocating, allocating_kernel, helper
from ..signal import Floats

ADJACENT_S, ADJACENT_SHARE = 0.1, 0.25
"""Two intervals are successive if one starts this close to where the other ends: in s, and of its length."""

NN50_MS = 50.000001
"""Sampled intervals often differ by exactly 50 ms, and rounding must not decide whether those count."""


@allocating_kernel
def time_domain(ends: Floats, lengths: Floats) -> tuple[float, float, float, float, float, float]:
    """The mean, SDNN, RMSSD, pNN50, SD1 and SD2. What cannot be measured is NaN."""
    mean, sdnn = _mean_and_sd(lengths)
    rmssd, pnn50, sd1, sd2 = _successive(ends, lengths)
    return mean, sdnn, rmssd, pnn50, sd1, sd2


@helper
def _mean_and_sd(values: Floats) -> tuple[float, float]:
    if len(values) < 2:
        return math.nan, math.nan
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / len(values)
    for value in values:
        squares += (value - mean) ** 2
    return mean, math.sqrt(squares / (len(values) - 1))


@allocating
def _successive(ends: Floats, lengths: Floats) -> tuple[float, float, float, float]:
    differences, sums = np.empty(len(ends)), np.empty(len(ends))
    pairs, large, squares = 0, 0, 0.0
    for i in range(1, len(ends)):
        seconds = lengths[i] / 1000
        if abs(ends[i] - seconds - ends[i - 1]) < min(ADJACENT_S, ADJACENT_SHARE * seconds):
            differences[pairs], sums[pairs] = lengths[i] - lengths[i - 1], lengths[i] + lengths[i - 1]
            squares += differences[pairs] ** 2
            large += abs(differences[pairs]) > NN50_MS
            pairs += 1
    if pairs == 0:
        return math.nan, math.nan, math.nan, math.nan
    sd1, sd2 = _mean_and_sd(differences[:pairs])[1], _mean_and_sd(sums[:pairs])[1]
    return math.sqrt(squares / pairs), 100 * large / (pairs + 1), sd1 / math.sqrt(2), sd2 / math.sqrt(2)
