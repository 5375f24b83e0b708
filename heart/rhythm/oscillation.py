"""Features that tell a ventricle that oscillates from one that beats. None has a unit."""

import math

import numpy as np

from ..jit import allocating, allocating_kernel, vectorised
from ..signal import Floats, Samples
from .lead_buffer import RATE
from .numerics import TINY, dot, log_ratio, mean

_LONG, _SHORT, _BASELINE = 400, 120, 20
"""In samples of 10 ms: two windows that end now, and half the moving mean that is taken off."""

_CYCLES = (10, 56)
"""The cycle lengths that are searched, in samples: 600 down to 110 a minute."""

_LAGS = (2, 4, 6, 8, 10, 13, 16, 20, 24, 29, 35, 42, 50)
_PER_WINDOW, _WINDOWS = 14, 5
FEATURES = (_WINDOWS + 1) * _PER_WINDOW + len(_LAGS) + 3
CYCLE, SLOPE_KURTOSIS = _WINDOWS * _PER_WINDOW + 1, _WINDOWS * _PER_WINDOW + 10
"""Where the features hold the long window's cycle in seconds, and the logarithm of its slopes' kurtosis."""

DELAY_S = 1.85
"""The features are about the half second that began this long ago: the middle of the short windows."""


class OscillationFeatures:
    """`features` describes the last five short windows, half a second apart, and one long window."""

    def __init__(self) -> None:
        self.features = np.zeros(FEATURES)
        self._short = np.zeros(_WINDOWS * _PER_WINDOW)
        self._skipped = 0

    def add(self, wave: Samples) -> None:
        """Move on by half a second, making up for the windows that were skipped."""
        for back in range(min(self._skipped, _WINDOWS - 1), 0, -1):
            _add(wave[: -back * RATE // 2], self._short, self.features)
        _add(wave, self._short, self.features)
        self._skipped = 0

    def skip(self) -> None:
        self._skipped += 1


@allocating_kernel
def _add(wave: Samples, short: Floats, features: Floats) -> None:
    x = _level(wave)
    for k in range(len(short) - _PER_WINDOW):
        short[k] = short[k + _PER_WINDOW]
    _describe(x[-_SHORT:], short[-_PER_WINDOW:])
    long = features[len(short) :]
    correlations = _describe(x, long)
    for k in range(len(short)):
        features[k] = short[k] if k % _PER_WINDOW else log_ratio(short[k], long[0])
    for k, lag in enumerate(_LAGS):
        long[_PER_WINDOW + k] = correlations[lag]
    long[0], long[-3], long[-2], long[-1] = _hidden_beats(x, wave, long[0])


@allocating
def _level(wave: Samples) -> Floats:
    """The long window at 100 Hz, less its baseline."""
    length = _LONG + _BASELINE
    latest = wave[-2 * length :]
    sums = np.zeros(length + 1)
    for i in range(length):
        sums[i + 1] = sums[i] + (float(latest[2 * i]) + latest[2 * i + 1]) / 2
    x = np.empty(_LONG)
    for k in range(_LONG):
        i = k + _BASELINE
        reach = min(_BASELINE, length - 1 - i)
        x[k] = sums[i + 1] - sums[i] - (sums[i + reach + 1] - sums[i - reach]) / (2 * reach + 1)
    return x


@vectorised
def _moments(x: Floats) -> tuple[float, float, float, float, float]:
    """RMS, kurtosis, skew, mean size over RMS, and the share of time spent near zero."""
    first = second = third = fourth = still = 0.0
    for i in range(len(x)):
        square = x[i] * x[i]
        first, second, third, fourth = (
            first + abs(x[i]),
            second + square,
            third + square * x[i],
            fourth + square**2,
        )
    size, rms = first / len(x), math.sqrt(second / len(x)) + TINY
    for i in range(len(x)):
        still += 1.0 if abs(x[i]) < 0.3 * size else 0.0
    return (
        rms,
        math.log(fourth / len(x) / rms**4 + 0.1),
        abs(third) / len(x) / rms**3,
        size / rms,
        still / len(x),
    )


@allocating
def _describe(x: Floats, features: Floats) -> Floats:
    """Fill in a window's features, the first being its RMS, and return its autocorrelation."""
    slopes = np.empty(len(x) - 2)
    for i in range(len(slopes)):
        slopes[i] = x[i + 2] - x[i]
    rms, kurtosis, skew, fullness, still = _moments(x)
    slope_rms, slope_kurtosis, slope_skew, slope_fullness, slope_still = _moments(slopes)
    correlations = np.empty(_CYCLES[1])
    cycle, trough = _CYCLES[0], 0.0
    for lag in range(_CYCLES[1]):
        correlations[lag] = dot(x[lag:], x) / (len(x) * rms**2)
        trough = min(trough, correlations[lag])
        if lag > cycle and (correlations[lag] > correlations[cycle] or trough == 0):
            cycle = lag
    measured = (
        rms, cycle / 100, correlations[cycle], trough, log_ratio(slope_rms, rms),
        log_ratio(dot(slopes, slopes) - dot(slopes[1:], slopes), dot(slopes, slopes)),
        kurtosis, skew, fullness, still, slope_kurtosis, slope_skew, slope_fullness, slope_still,
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value
    return correlations


@allocating
def _hidden_beats(x: Floats, wave: Samples, rms: float) -> tuple[float, float, float, float]:
    """Signs of motion over a beating heart: sharp spikes that recur, and a baseline that swings."""
    spikes = np.zeros(_LONG // 4)
    for i in range(2, _LONG - 2):
        spikes[i // 4] += abs(x[i - 2] - 2 * x[i] + x[i + 2])
    _, kurtosis, _, fullness, _ = _moments(spikes)
    usual = mean(spikes)
    for k in range(len(spikes)):
        spikes[k] -= usual
    recurrence = 0.0
    for lag in range(9, 36):
        recurrence = max(recurrence, dot(spikes[lag:], spikes))
    low = high = wave[-1]
    for value in wave[-2 * _LONG :: 8]:
        low, high = min(low, value), max(high, value)
    return kurtosis, fullness, recurrence / (dot(spikes, spikes) + TINY), log_ratio(float(high) - low, rms)
