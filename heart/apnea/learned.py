"""The default method: logistic regression on slow cycles in the heart rate and in its respiratory ripple."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..ml import weights
from ..signal import Floats

GRID_HZ = 2
GRID = np.arange(-140 * GRID_HZ, 170 * GRID_HZ) / GRID_HZ
"""Centred 15 s into the minute: the labels of the training nights lean toward its start."""

WINDOWS_S = (120, 300)
RATE_BANDS_HZ = (0.004, 0.012, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.22, 0.3, 0.45)
DEPTH_BANDS_HZ = (0.008, 0.02, 0.04, 0.07, 0.15)
CYCLE_HZ, PRESSURE_HZ, BREATH_HZ = (0.01, 0.05), (0.05, 0.15), (0.15, 0.45)
CONTEXTS = (0, 2, 5)
"""Each measure enters as its mean over so many minutes on either side."""

NIGHT_MINUTES = 180
"""Each also enters as its mean over the night so far, which fades after so long."""

RESOLUTION_S = 0.01
"""That of the training nights. Finer beat times are rounded to it, so that they look no different."""

OUTLIER = 0.22
"""An interval further than this from the median of five, in log units, is replaced by that median."""

MOST_OUTLIERS = 0.12
FASTEST_ASLEEP_BPM = 110
FURTHEST_SD = 4

_FAINTEST_RIPPLE, _FAINTEST_BIN, _FAINTEST_BAND = 1e-3, 1e-12, 1e-7  # keep the logarithms finite
_SMOOTH = np.full(5 * GRID_HZ + 1, 1 / (5 * GRID_HZ + 1))


class ApneaWeights(NamedTuple):
    mean: Floats
    scale: Floats
    slopes: Floats
    bias: Floats


@weights.model
def trained() -> ApneaWeights:
    return ApneaWeights(*(weights.load("apnea")[name] for name in ApneaWeights._fields))


class LearnedApnea:
    context = max(CONTEXTS)
    evidence = "the heart slows and surges in cycles, as it does when breathing stops and resumes"

    def __init__(self) -> None:
        self.night_mean: Floats | float = 0.0
        self.minutes = 0

    def describe(self, ends: Floats, intervals: Floats) -> Floats | None:
        """Two rows: the minute's measures, and the night's."""
        measures = _measure(ends, intervals)
        if measures is None:
            return None
        self.minutes += 1
        self.night_mean = self.night_mean + (measures - self.night_mean) / min(self.minutes, NIGHT_MINUTES)
        return np.array([measures, self.night_mean])

    def probability(self, minutes: Sequence[Floats | None]) -> float:
        mean, scale, slopes, bias = trained()
        scores = ((inputs(minutes) - mean) / scale).clip(-FURTHEST_SD, FURTHEST_SD)
        return (1 + math.tanh(float(scores @ slopes + bias) / 2)) / 2


def inputs(minutes: Sequence[Floats | None]) -> Floats:
    """What the regression sees for the middle one of these minutes."""
    middle = len(minutes) // 2
    distances = [abs(i - middle) for i, minute in enumerate(minutes) if minute is not None]
    within = np.greater_equal.outer(CONTEXTS, distances)
    described = np.array([minute for minute in minutes if minute is not None])
    means = within @ described[:, 0] / within.sum(axis=1, keepdims=True)
    return np.concatenate([*means, described[distances.index(0), 1]])


def _measure(ends: Floats, intervals: Floats) -> Floats | None:
    """A minute's features. None outside sinus rhythm (AF, bigeminy), or at a rate too fast for sleep."""
    ticks = np.rint(ends / RESOLUTION_S) - np.rint((ends - intervals) / RESOLUTION_S)
    logs = np.log(np.maximum(ticks, 1) * RESOLUTION_S)
    medians = _median_of_five(logs)
    outliers = np.abs(logs - medians) > OUTLIER
    alternating = np.abs(logs[1:] - logs[:-1]) > 2 * OUTLIER
    logs = np.where(outliers, medians, logs)
    mean_log_rr = logs.sum() / len(logs)
    outlier_share = np.count_nonzero(outliers) / len(outliers)
    if max(outlier_share, np.count_nonzero(alternating) / len(outliers)) > MOST_OUTLIERS:
        return None
    if 60 / math.exp(mean_log_rr) > FASTEST_ASLEEP_BPM:
        return None
    rate = np.interp(GRID, ends, logs - mean_log_rr)
    # Breathing ripples the rate, so the size of the ripple follows the depth of the breaths.
    ripple = rate - np.convolve(rate, _SMOOTH, "same")
    depth = np.log(np.convolve(ripple**2, _SMOOTH, "same") + _FAINTEST_RIPPLE**2) / 2
    series = np.array([rate, depth])
    near = np.count_nonzero(outliers & (np.abs(ends) < 60)) / len(outliers)
    return np.concatenate([[mean_log_rr, math.sqrt(near)], *(_spectral(series, s) for s in WINDOWS_S)])


def _median_of_five(values: Floats) -> Floats:
    padded = np.concatenate([values[2:0:-1], values, values[-2:-4:-1]])
    a, b, c, d, e = (padded[i : i + len(values)] for i in range(5))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)))


@cache
def _layout(seconds: int) -> tuple[slice, Floats, Floats, Floats]:
    """A window's place on the grid, its taper, and the bins of each band in two spectra laid end to end."""
    size = seconds * GRID_HZ
    hz = np.fft.rfftfreq(size, 1 / GRID_HZ)

    def bins(series: int, band: tuple[float, float]) -> Floats:
        return np.outer(np.arange(2) == series, (band[0] <= hz) & (hz < band[1])).ravel().astype(float)

    powers = [bins(0, band) for band in pairwise(RATE_BANDS_HZ)]
    powers += [bins(1, band) for band in pairwise(DEPTH_BANDS_HZ)]
    peaks = [bins(0, CYCLE_HZ), bins(1, CYCLE_HZ), bins(0, PRESSURE_HZ), bins(0, BREATH_HZ)]
    first = (len(GRID) - size) // 2
    return slice(first, first + size), np.hanning(size) / size, np.array(powers), np.array(peaks)


def _spectral(series: Floats, seconds: int) -> Floats:
    """The power in each band, how pure the cycles are, and how breathing's depth goes with the rate."""
    place, taper, power_bands, peak_bands = _layout(seconds)
    window = series[:, place]
    spectra = np.fft.rfft((window - window.sum(axis=1, keepdims=True) / len(taper)) * taper)
    power = (spectra.real**2 + spectra.imag**2).ravel() + _FAINTEST_BIN
    totals = peak_bands @ power
    purity = peak_bands @ (power * np.log(power)) / totals - np.log(totals)
    cycles = spectra[0] * peak_bands[0, : spectra.shape[1]]
    together = np.vdot(spectra[1], cycles) / math.sqrt(totals[0] * totals[1])
    return np.concatenate(
        [np.log(power_bands @ power + _FAINTEST_BAND), purity, [together.real, together.imag]]
    )
