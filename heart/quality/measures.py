"""Measures of one second of signal. It always has the same length, so sums are repeatable."""

import math

import numpy as np

from ..jit import helper
from ..signal import Floats, Samples

PARTS = 8
_SLOPE_S, _STEEP_S = 0.035, 0.01
_FIBRILLATION_HZ = (2.5, 10.0)


@helper
def lost_and_repeated(raw: Samples) -> tuple[float, float]:
    """The shares of samples that are NaN, and that equal the one before."""
    lost, repeated, later = int(raw[0] != raw[0]), 0, raw[1:]
    for i in range(len(later)):
        lost += later[i] != later[i]
        repeated += later[i] == raw[i]
    return lost / len(raw), repeated / len(later)


@helper
def extremes(raw: Samples) -> tuple[float, float, float, bool]:
    """The range; the shares of samples at its bottom and top; whether there are three values at most."""
    low, high = np.inf, -np.inf
    for value in raw:
        low, high = value if value < low else low, value if value > high else high
    at_low = at_high = 0
    third, few = np.nan, True
    for value in raw:
        at_low, at_high = at_low + (value == low), at_high + (value == high)
        if low < value < high:
            few, third = few and (math.isnan(third) or value == third), value
    return high - low, at_low / len(raw), at_high / len(raw), few


@helper
def hum(raw: Samples, rate: float) -> tuple[float, float]:
    """The amplitude of the stronger mains tone, by Goertzel's method, and its share of the power."""
    mean, power, amplitude = _mean(raw), 0.0, 0.0
    for i in range(len(raw)):
        power += _centred(raw, i, mean) ** 2 / len(raw)
    for hz in range(50, 61, 10):
        turn, last, before = 2 * math.cos(2 * math.pi * hz / rate), 0.0, 0.0
        for i in range(len(raw)):
            last, before = _centred(raw, i, mean) + turn * last - before, last
        amplitude = max(amplitude, 2 * math.sqrt(abs(last**2 + before**2 - turn * last * before)) / len(raw))
    return amplitude, amplitude**2 / 2 / power


@helper
def activity(filtered: Samples, rate: float, parts: Floats) -> tuple[float, float]:
    """The mean change over 35 ms in a typical eighth of the second, and in the busiest. Fills `parts`."""
    mean, lag = _mean(filtered), max(1, round(_SLOPE_S * rate))
    size = (len(filtered) - lag) // PARTS
    for part in range(PARTS):
        parts[part] = 0.0
        for i in range(part * size, (part + 1) * size):
            parts[part] += abs(_centred(filtered, i + lag, mean) - _centred(filtered, i, mean)) / size
    typical = busiest = 0.0
    for part in range(PARTS):
        below = 0
        for other in range(PARTS):
            below += parts[other] < parts[part]
        typical, busiest = max(typical, parts[part] if below < PARTS // 2 else 0.0), max(busiest, parts[part])
    return typical, busiest


@helper
def leakage(filtered: Samples, rate: float) -> float:
    """What is left after adding the signal to itself half a period later: 0 for a sine of 2.5 to 10 Hz."""
    mean, least = _mean(filtered), 1.0
    longest, shortest = round(rate / _FIBRILLATION_HZ[0] / 2), round(rate / _FIBRILLATION_HZ[1] / 2)
    step = max(1, shortest // 8)
    for lag in range(shortest, longest + 1, step):
        left = whole = 0.0
        for i in range(lag, len(filtered), step):
            now, earlier = _centred(filtered, i, mean), _centred(filtered, i - lag, mean)
            left, whole = left + abs(now + earlier), whole + (abs(now) + abs(earlier))
        least = min(least, left / whole)
    return least


@helper
def steps(filtered: Samples, rate: float) -> tuple[float, float]:
    """The steepest change over 10 ms, and the mean one."""
    lag, steepest, total = max(1, round(_STEEP_S * rate)), 0.0, 0.0
    for i in range(lag, len(filtered)):
        change = abs(filtered[i] - filtered[i - lag])
        steepest, total = max(steepest, change), total + change
    return steepest, total / (len(filtered) - lag)


@helper
def _mean(trace: Samples) -> float:
    total, count = 0.0, 0
    for i in range(len(trace)):
        if math.isfinite(trace[i]):
            total, count = total + trace[i], count + 1
    return total / count


@helper
def _centred(trace: Samples, i: int, mean: float) -> float:
    """Zero for a lost sample."""
    return trace[i] - mean if math.isfinite(trace[i]) else 0.0
