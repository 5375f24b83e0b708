"""The power spectrum of the intervals: a cubic spline through them, then Welch's method.

It is not SciPy's, which would add 80 MB to a live process that measures a window every ten seconds.
"""

import math

import numpy as np

from ..jit import allocating, allocating_kernel, helper, kernel
from ..signal import Floats

VLF_HZ, LF_HZ, HF_HZ = (0.0033, 0.04), (0.04, 0.15), (0.15, 0.4)
RESAMPLED_HZ = 2.0
SHORTEST_S = 50.0
SEGMENTS_S = (120.0, 300.0)
"""The bounds of a segment. Between them it is so long that four, overlapping by half, cover the whole."""

LEAST_COVERED = 0.7
"""The share of a segment that intervals must fill. Half of the segments must reach it."""

LONGEST_CURVE_S = 4.0
"""A longer hole is bridged by a straight line, since a spline would swing out."""

HANN_POWER = 3 / 8


def bands(time_scale: int = 1) -> dict[str, tuple[float, float]]:
    """The edges of each band in Hz."""
    human = {"vlf": VLF_HZ, "lf": LF_HZ, "hf": HF_HZ}
    return {name: (time_scale * low, time_scale * high) for name, (low, high) in human.items()}


def scaled_spectrum(ends: Floats, lengths: Floats, time_scale: int) -> tuple[float, Floats]:
    """The `spectrum` of a heart that is `time_scale` times as fast as a human's, in its own Hz and ms²."""
    width, powers = spectrum(time_scale * ends, time_scale * lengths)
    return time_scale * width, powers / time_scale**2


@allocating_kernel
def spectrum(ends: Floats, lengths: Floats) -> tuple[float, Floats]:
    """The width of a bin in Hz, and the ms² in each up to the top of HF. No bins if too little is known."""
    span = ends[-1] - ends[0] if len(ends) else 0.0
    if span < SHORTEST_S:
        return math.nan, np.zeros(0)
    series, known = _resample(ends, lengths)
    size = min(len(series), int(min(max(span / 2.5, SEGMENTS_S[0]), SEGMENTS_S[1]) * RESAMPLED_HZ))
    segments, used = 1 + round(2 * (len(series) - size) / size + 0.4), 0
    powers = np.zeros(int(HF_HZ[1] * size / RESAMPLED_HZ) + 2)
    for segment in range(segments):
        start = segment * (len(series) - size) // max(segments - 1, 1)
        if _mean(known[start : start + size]) >= LEAST_COVERED:
            _add_periodogram(series[start : start + size], powers)
            used += 1
    if 2 * used < segments:
        return math.nan, np.zeros(0)
    for k in range(len(powers)):
        powers[k] /= used
    return RESAMPLED_HZ / size, powers


@kernel
def band_power(width: float, powers: Floats, band: tuple[float, float]) -> float:
    """A bin on the band's edge counts with the part of it that lies inside."""
    total = 0.0 if len(powers) else math.nan
    for k in range(len(powers)):
        total += powers[k] * max(min(k + 0.5, band[1] / width) - max(k - 0.5, band[0] / width), 0.0)
    return total


@helper
def _mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@allocating
def _add_periodogram(series: Floats, powers: Floats) -> None:
    """Add the power of a Hann-tapered segment to each bin, by Goertzel's recurrence."""
    size, mean, bins = len(series), _mean(series), len(powers)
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
        powers[k] += 2 * power / (HANN_POWER * size**2)


@allocating
def _resample(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The natural cubic spline on an even grid, and 1 where an interval covers the grid's point.

    Straight lines throughout would lose a quarter of HF.
    """
    bends, ratios = np.zeros(len(x)), np.zeros(len(x))
    for i in range(1, len(x) - 1):
        left, right = x[i] - x[i - 1], x[i + 1] - x[i]
        pivot = 2 * (left + right) - left * ratios[i - 1]
        ratios[i] = right / pivot
        bends[i] = (6 * ((y[i + 1] - y[i]) / right - (y[i] - y[i - 1]) / left) - left * bends[i - 1]) / pivot
    for i in range(len(x) - 2, 0, -1):
        bends[i] -= ratios[i] * bends[i + 1]
    series = np.empty(int((x[-1] - x[0]) * RESAMPLED_HZ) + 1)
    known = np.empty(len(series))
    i = 0
    for k in range(len(series)):
        at = x[0] + k / RESAMPLED_HZ
        while i < len(x) - 2 and x[i + 1] < at:
            i += 1
        width = x[i + 1] - x[i]
        b = (at - x[i]) / width
        a = 1 - b
        curve = ((a**3 - a) * bends[i] + (b**3 - b) * bends[i + 1]) * width**2 / 6
        series[k] = a * y[i] + b * y[i + 1] + (curve if width <= LONGEST_CURVE_S else 0.0)
        known[k] = x[i + 1] - at <= y[i + 1] / 1000 + 0.01
    return series, known
