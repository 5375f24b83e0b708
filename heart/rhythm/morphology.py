"""Cutting one beat out of the trace, and measuring its form. Indices count samples of 5 ms."""

import math

import numpy as np

from ..jit import allocating, helper, vectorised
from ..signal import Floats, Samples
from .kernel_math import TINY, clip, compare, mean

LENGTH, CENTRE = 152, 72
QRS_FROM, QRS_TO = CENTRE - 20, CENTRE + 28
P_LENGTH = 24
"""The atrial stretch: this many slopes, 10 ms apart, that lead up to the QRS complex."""

_REACH = 22
_FLUTTER_SPAN, _FLUTTER_LAGS = 150, (8, 18)
"""Three seconds in steps of 20 ms, and cycles of 160 to 340 ms."""


@helper
def centre_of(wave: Samples, peak: float) -> float:
    """The centre of the slopes around a peak. Unlike the peak, it does not hop between R and S."""
    centre = peak
    for _ in range(3):
        moment, mass = 0.0, TINY
        for i in range(max(int(centre) - _REACH, 1), min(int(centre) + _REACH + 1, len(wave) - 1)):
            taper = max(1 - ((i - centre) / _REACH) ** 2, 0.0)
            weight = taper * (float(wave[i + 1]) - wave[i - 1]) ** 2
            moment, mass = moment + weight * (i - centre), mass + weight
        centre += moment / mass
    return centre


@allocating
def cut(wave: Samples, centre: float, stop: float) -> Floats:
    """A lightly smoothed beat, level at the start of its QRS complex, and held still from `stop` on."""
    shape = np.empty(LENGTH)
    last = min(stop, len(wave) - 3.0)
    for k in range(LENGTH):
        position = max(min(centre + k - CENTRE, last), 1.0)
        i = int(position)
        part = position - i
        before, after = wave[i - 1] + 2.0 * wave[i] + wave[i + 1], wave[i] + 2.0 * wave[i + 1] + wave[i + 2]
        shape[k] = (before + part * (after - before)) / 4
    level = mean(shape[QRS_FROM - 4 : QRS_FROM + 4])
    for k in range(LENGTH):
        shape[k] -= level
    return shape


@helper
def form(shape: Floats) -> tuple[float, float, float, float, float]:
    """The height, steepest slope and signed area of the QRS complex, and its width measured two ways."""
    low = high = steepest = area = bulk = spread = 0.0
    mass = TINY
    for k in range(QRS_FROM, QRS_TO):
        slope = shape[k + 1] - shape[k - 1]
        low, high, steepest = min(low, shape[k]), max(high, shape[k]), max(steepest, abs(slope))
        area, bulk = area + shape[k], bulk + abs(shape[k])
        mass, spread = mass + slope**2, spread + slope**2 * (k - CENTRE) ** 2
    height = high - low + TINY
    return height, steepest, area, math.sqrt(spread / mass) + 0.5, bulk / height + 0.5


@helper
def noise_level(shape: Floats) -> float:
    """The mean curvature away from the QRS complex."""
    total = 0.0
    for k in range(2, LENGTH - 2):
        if not QRS_FROM < k < QRS_TO:
            total += abs(shape[k - 2] - 2 * shape[k] + shape[k + 2])
    return total / (LENGTH - (QRS_TO - QRS_FROM))


@helper
def onset_of(template: Floats) -> int:
    """An index that lies safely before the QRS complex."""
    steepest = form(template)[1]
    k = QRS_FROM + 2
    while k < CENTRE - 6 and abs(template[k + 1] - template[k - 1]) < 0.15 * steepest:
        k += 1
    return k - 4


@allocating
def atrial(shape: Floats, onset: int) -> Floats:
    """The slopes before `onset`. In them a P wave stands out from the slower T wave and baseline."""
    slopes = np.empty(P_LENGTH)
    for j in range(P_LENGTH):
        k = max(onset - 2 * (P_LENGTH - 1 - j), 7)
        slopes[j] = shape[k] + shape[k - 1] + shape[k - 2] - shape[k - 5] - shape[k - 6] - shape[k - 7]
    return slopes


@helper
def p_correlation(a: Floats, b: Floats) -> tuple[float, float]:
    """The correlation of two atrial stretches: where a P wave usually lies, and over their whole length."""
    return compare(a[P_LENGTH // 3 :], b[P_LENGTH // 3 :])[0], compare(a, b)[0]


@allocating
def flutter_waves(wave: Samples, centre: float, intervals: Floats) -> tuple[float, float, float, float]:
    """How the slopes between the latest beats repeat at the pace of atrial flutter.

    Gives their highest autocorrelation, its lag in seconds, that at half the lag, and their mean size.
    """
    slopes, seen = np.zeros(_FLUTTER_SPAN), np.zeros(_FLUTTER_SPAN)
    later, earlier, k = centre, centre - 200 * math.exp(intervals[0]), 0
    size = count = TINY
    for j in range(_FLUTTER_SPAN):
        i = int(centre) - 4 * j
        if i < earlier and k + 1 < len(intervals):
            k += 1
            later, earlier = earlier, earlier - 200 * math.exp(intervals[k])
        if max(earlier + 18, 6.0) < i < min(later - 14, len(wave) - 6.0):
            for m in range(1, 6):
                slopes[j] += float(wave[i + m]) - wave[i - m]
            seen[j], size, count = 1.0, size + abs(slopes[j]), count + 1
    size /= count
    for j in range(_FLUTTER_SPAN):
        slopes[j] = clip(slopes[j], 1.5 * size)
    best, lag = -1.0, _FLUTTER_LAGS[0]
    for candidate in range(*_FLUTTER_LAGS):
        repeat = _masked_correlation(slopes, seen, candidate)
        if repeat > best:
            best, lag = repeat, candidate
    return best, lag / 50, _masked_correlation(slopes, seen, lag // 2), size / 5


@vectorised
def _masked_correlation(values: Floats, seen: Floats, lag: int) -> float:
    later, seen_later = values[lag:], seen[lag:]
    product = energy = pairs = 0.0
    for j in range(len(later)):
        product += values[j] * later[j]
        energy += values[j] ** 2 * seen_later[j] + later[j] ** 2 * seen[j]
        pairs += seen[j] * seen_later[j]
    return 2 * product / (energy + TINY) * pairs / (pairs + 5)
