"""Measures of one second of signal. It always has the same length, so sums are repeatable."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..signal import Samples

_PARTS = 8
_SLOPE_S = 0.035
_FIBRILLATION_HZ = (2.5, 10.0)

kernel = njit(cache=True, error_model="numpy")


@njit(cache=True, error_model="numpy", forceinline=True)
def lost_and_repeated(raw: Samples) -> tuple[float, float]:
    """The shares of samples that are NaN, and that equal the one before."""
    lost, repeated, later = int(raw[0] != raw[0]), 0, raw[1:]
    for i in range(len(later)):
        lost += later[i] != later[i]
        repeated += later[i] == raw[i]
    return lost / len(raw), repeated / len(later)


@kernel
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
            few, third = few and (np.isnan(third) or value == third), value
    return high - low, at_low / len(raw), at_high / len(raw), few


@kernel
def hum(raw: Samples, rate: float) -> tuple[float, float]:
    """The amplitude of the stronger mains tone, by Goertzel's method, and its share of the power."""
    centred = _centred(raw)
    power = amplitude = 0.0
    for value in centred:
        power += value * value / len(raw)
    for hz in (50, 60):
        turn, last, before = 2 * math.cos(2 * math.pi * hz / rate), 0.0, 0.0
        for value in centred:
            last, before = value + turn * last - before, last
        amplitude = max(amplitude, 2 * math.sqrt(abs(last**2 + before**2 - turn * last * before)) / len(raw))
    return amplitude, amplitude**2 / 2 / power


@kernel
def activity(filtered: Samples, rate: float) -> tuple[float, float]:
    """The mean change over 35 ms in a typical eighth of the second, and in the liveliest."""
    centred, lag = _centred(filtered), max(1, round(_SLOPE_S * rate))
    size, parts = (len(centred) - lag) // _PARTS, np.zeros(_PARTS)
    for i in range(size * _PARTS):
        parts[i // size] += abs(centred[i + lag] - centred[i]) / size
    typical = busiest = 0.0
    for part in parts:
        below = 0
        for other in parts:
            below += 1 if other < part else 0
        typical, busiest = max(typical, part if below < _PARTS // 2 else 0.0), max(busiest, part)
    return typical, busiest


@kernel
def leakage(filtered: Samples, rate: float) -> float:
    """What is left after adding the signal to itself half a period later: 0 for a sine of 2.5 to 10 Hz."""
    centred, least = _centred(filtered), 1.0
    longest, shortest = round(rate / _FIBRILLATION_HZ[0] / 2), round(rate / _FIBRILLATION_HZ[1] / 2)
    for lag in range(shortest, longest + 1, max(1, shortest // 8)):
        left = whole = 0.0
        for i in range(lag, len(centred), max(1, shortest // 8)):
            left += abs(centred[i] + centred[i - lag])
            whole += abs(centred[i]) + abs(centred[i - lag])
        least = min(least, left / whole)
    return least


@kernel
def _centred(trace: Samples) -> NDArray[np.float64]:
    """Without its mean, and with zero for a lost sample."""
    total, count, centred = 0.0, 0, np.zeros(len(trace))
    for value in trace:
        if np.isfinite(value):
            total, count = total + value, count + 1
    for i in range(len(trace)):
        if np.isfinite(trace[i]):
            centred[i] = trace[i] - total / count
    return centred
