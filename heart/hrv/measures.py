"""The measures of variability, as the 1996 Task Force and the Poincaré plot define them."""

import math

import numpy as np
from numba import njit

from ..signal import Floats

ADJACENT_S = 0.1
"""Two intervals are successive if one starts this close to where the other ends."""

NN50_MS = 50.000001
"""Sampled intervals often differ by exactly 50 ms, and rounding must not decide whether those count."""

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
RESAMPLED_HZ = 2.0
SEGMENT_S = 120
HANN_POWER = 3 / 8
SHORTEST_SPECTRUM_S = 50.0
LONGEST_HOLE_S = 6.0
LEAST_COVERED = 0.7

RMSSD_MEAN_MS, RMSSD_SD_MS = 38.7, 33.27
"""RMSSD over ten seconds at rest (Nussinovitch et al. 2011, as James quotes them)."""


def surprise(rmssd_ms: float) -> tuple[float, float]:
    """The surprisal in bits (of the normal density, per ms) and the normal CDF of an RMSSD."""
    z = (rmssd_ms - RMSSD_MEAN_MS) / RMSSD_SD_MS
    bits = math.log2(RMSSD_SD_MS * math.sqrt(2 * math.pi)) + z * z / (2 * math.log(2))
    return bits, (1 + math.erf(z / math.sqrt(2))) / 2


@njit(cache=True)
def measure(rows: Floats, since: float, normal_only: bool) -> tuple[int, tuple[float, ...]]:
    """Of the rows (end, length, is normal) that end at `since` or later: their number, and the mean heart
    rate, RMSSD, SDNN, pNN50, SD1, SD2, LF and HF. What cannot be measured is NaN."""
    ends, lengths = np.empty(len(rows)), np.empty(len(rows))
    count = 0
    for row in range(len(rows)):
        if rows[row, 0] >= since and (rows[row, 2] or not normal_only):
            ends[count], lengths[count] = rows[row, 0], 1000 * rows[row, 1]
            count += 1
    ends, lengths = ends[:count], lengths[:count]
    mean, sdnn = _mean_and_sd(lengths)
    rmssd, pnn50, sd1, sd2 = _successive(ends, lengths)
    lf, hf = _band_powers(ends, lengths, mean)
    return count, (60_000 / mean, rmssd, sdnn, pnn50, sd1, sd2, lf, hf)


@njit(cache=True)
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


@njit(cache=True)
def _successive(ends: Floats, lengths: Floats) -> tuple[float, float, float, float]:
    differences, sums = np.empty(len(ends)), np.empty(len(ends))
    pairs, large, squares = 0, 0, 0.0
    for i in range(1, len(ends)):
        if abs(ends[i] - lengths[i] / 1000 - ends[i - 1]) < ADJACENT_S:
            differences[pairs], sums[pairs] = lengths[i] - lengths[i - 1], lengths[i] + lengths[i - 1]
            squares += differences[pairs] ** 2
            large += abs(differences[pairs]) > NN50_MS
            pairs += 1
    if pairs == 0:
        return math.nan, math.nan, math.nan, math.nan
    sd1, sd2 = _mean_and_sd(differences[:pairs])[1], _mean_and_sd(sums[:pairs])[1]
    return math.sqrt(squares / pairs), 100 * large / (pairs + 1), sd1 / math.sqrt(2), sd2 / math.sqrt(2)


@njit(cache=True)
def _band_powers(ends: Floats, lengths: Floats, mean: float) -> tuple[float, float]:
    """Welch's method: Hann segments that overlap by about half, of the spline through the intervals."""
    span = ends[-1] - ends[0] if len(ends) else 0.0
    if span < SHORTEST_SPECTRUM_S or mean * len(ends) / 1000 < LEAST_COVERED * span:
        return math.nan, math.nan
    for i in range(1, len(ends)):
        if not 0 < ends[i] - ends[i - 1] <= LONGEST_HOLE_S:
            return math.nan, math.nan
    series = _resample(ends, lengths)
    size = min(len(series), int(SEGMENT_S * RESAMPLED_HZ))
    segments = 1 + math.ceil(2 * (len(series) - size) / size)
    lf = hf = 0.0
    for segment in range(segments):
        start = segment * (len(series) - size) // max(segments - 1, 1)
        powers = _periodogram(series[start : start + size])
        for k in range(len(powers)):
            lf += powers[k] * _share_within(k, RESAMPLED_HZ / size, LF_HZ)
            hf += powers[k] * _share_within(k, RESAMPLED_HZ / size, HF_HZ)
    return lf / segments, hf / segments


@njit(cache=True)
def _share_within(k: int, width: float, band: tuple[float, float]) -> float:
    return max(min(k + 0.5, band[1] / width) - max(k - 0.5, band[0] / width), 0.0)


@njit(cache=True)
def _periodogram(series: Floats) -> Floats:
    """The power in each bin up to the top of HF, by Goertzel's recurrence."""
    size, mean = len(series), _mean_and_sd(series)[0]
    bins = int(HF_HZ[1] * size / RESAMPLED_HZ) + 2
    turns, last, before = np.empty(bins), np.zeros(bins), np.zeros(bins)
    for k in range(bins):
        turns[k] = 2 * math.cos(2 * math.pi * k / size)
    cosine, previous = 1.0, turns[1] / 2  # the taper's cosine obeys the same recurrence
    for i in range(size):
        value = (series[i] - mean) * (1 - cosine) / 2
        cosine, previous = turns[1] * cosine - previous, cosine
        for k in range(bins):
            last[k], before[k] = value + turns[k] * last[k] - before[k], last[k]
    for k in range(bins):
        power = last[k] ** 2 + before[k] ** 2 - turns[k] * last[k] * before[k]
        last[k] = 2 * power / (HANN_POWER * size**2)
    return last


@njit(cache=True)
def _resample(x: Floats, y: Floats) -> Floats:
    """The natural cubic spline on an even grid. Straight lines would lose a quarter of HF."""
    bends, ratios = np.zeros(len(x)), np.zeros(len(x))
    for i in range(1, len(x) - 1):
        left, right = x[i] - x[i - 1], x[i + 1] - x[i]
        pivot = 2 * (left + right) - left * ratios[i - 1]
        ratios[i] = right / pivot
        bends[i] = (6 * ((y[i + 1] - y[i]) / right - (y[i] - y[i - 1]) / left) - left * bends[i - 1]) / pivot
    for i in range(len(x) - 2, 0, -1):
        bends[i] -= ratios[i] * bends[i + 1]
    series = np.empty(int((x[-1] - x[0]) * RESAMPLED_HZ) + 1)
    i = 0
    for k in range(len(series)):
        at = x[0] + k / RESAMPLED_HZ
        while i < len(x) - 2 and x[i + 1] < at:
            i += 1
        width = x[i + 1] - x[i]
        b = (at - x[i]) / width
        a = 1 - b
        curve = ((a**3 - a) * bends[i] + (b**3 - b) * bends[i + 1]) * width**2 / 6
        series[k] = a * y[i] + b * y[i + 1] + curve
    return series
