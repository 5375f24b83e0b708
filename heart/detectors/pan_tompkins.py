"""Pan and Tompkins' detector (1985): dual thresholds, search-back and the T-wave test.

Departures: the signal is resampled to their 200 Hz; the peaks of the two learning seconds are judged
afterwards, not dropped; a beat is placed on the largest deflection of the ECG, not on the integrator's
edge; and the thresholds are learned again after eight seconds without a beat.
"""

from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ..jit import allocating_kernel
from ..signal import Samples
from .grid import Grid, parabolic_offset, ticks

_LOW_PASS = np.convolve(np.ones(6), np.ones(6)) / 36
_HIGH_PASS = (np.arange(32) == 16) - 1 / 32
_BAND_PASS = np.convolve(_LOW_PASS, _HIGH_PASS).astype(np.float32)
_DELAY = 5 + 16 + 2
"""Of the low-pass, the high-pass and the derivative."""
_INTEGRATOR = ticks(0.15)
_PEAK_REACH = ticks(0.1)
"""A peak of the integrator is the highest point this far to either side."""
_HISTORY = len(_BAND_PASS) + 4 + _INTEGRATOR + 2 * _PEAK_REACH

_LEARNING = ticks(2)
_RELEARNING = ticks(8)
_REFRACTORY = ticks(0.2)
_T_WAVE = ticks(0.36)
_REGULAR = (0.92, 1.16)
_MISSED = 1.66


class Peak(NamedTuple):
    at: float
    seen: int
    energy: float
    height: float
    slope: float


class Threshold:
    """A quarter of the way from the running noise peak to the running signal peak."""

    def __init__(self, peaks: list[float]) -> None:
        self.signal = max(peaks) / 2
        self.noise = fmean(peaks) / 8

    @property
    def value(self) -> float:
        return self.noise + (self.signal - self.noise) / 4


class PanTompkins:
    def __init__(self, rate: float) -> None:
        self._grid = Grid(rate, _HISTORY)
        self._thresholds: tuple[Threshold, Threshold] | None = None
        self._passed: list[Peak] = []
        self._last: Peak | None = None
        self._waiting_since = 0.0
        self._recent: deque[float] = deque(maxlen=8)
        self._regular: deque[float] = deque(maxlen=8)
        self._irregular = 0

    def push(self, samples: Samples) -> list[tuple[float, int]]:
        trace, first = self._grid.push(samples)
        found = []
        for at, seen, *sizes in _peaks(trace, _BAND_PASS, first):
            peak = Peak(at, seen, *sizes)
            # The filters make a peak as they start, and one learned before a long silence is stale.
            fresh = [beat for beat in self._take(peak) if beat.at >= max(0, seen - _RELEARNING)]
            found += [self._grid.in_samples(beat.at, seen) for beat in fresh]
        return found

    def _take(self, peak: Peak) -> list[Peak]:
        if self._thresholds and peak.at - self._waiting_since > _RELEARNING:
            self._thresholds, self._passed = None, []
        if self._thresholds:
            return self._search_back(peak.at) + self._classify(peak)
        self._passed.append(peak)
        if peak.at - self._passed[0].at < _LEARNING:
            return []
        learned, self._passed, self._waiting_since = self._passed, [], peak.at
        self._thresholds = Threshold([p.energy for p in learned]), Threshold([p.height for p in learned])
        return [beat for earlier in learned for beat in self._classify(earlier)]

    def _classify(self, peak: Peak) -> list[Peak]:
        if self._last and peak.at - self._last.at < _REFRACTORY:
            return []
        if self._clears(peak, 0.5 if self._irregular else 1.0):
            return [self._accept(peak, 1 / 8)]
        for threshold, size in self._sizes(peak):
            threshold.noise += (size - threshold.noise) / 8
        self._passed.append(peak)
        return []

    def _search_back(self, now: float) -> list[Peak]:
        if not (self._last and self._regular) or now - self._last.at < _MISSED * fmean(self._regular):
            return []
        likely = [peak for peak in self._passed if self._clears(peak, 0.5)]
        return [self._accept(max(likely, key=lambda peak: peak.energy), 1 / 4)] if likely else []

    def _clears(self, peak: Peak, share: float) -> bool:
        last = self._last
        t_wave = last and peak.at - last.at < _T_WAVE and peak.slope < last.slope / 2
        return not t_wave and all(size > share * threshold.value for threshold, size in self._sizes(peak))

    def _sizes(self, peak: Peak) -> list[tuple[Threshold, float]]:
        return list(zip(self._thresholds or (), (peak.energy, peak.height), strict=True))

    def _accept(self, peak: Peak, weight: float) -> Peak:
        for threshold, size in self._sizes(peak):
            threshold.signal += weight * (size - threshold.signal)
        if self._last:
            self._note_interval(peak.at - self._last.at)
        self._last, self._waiting_since = peak, peak.at
        self._passed = [later for later in self._passed if later.at - peak.at >= _REFRACTORY]
        return peak

    def _note_interval(self, rr: float) -> None:
        self._recent.append(rr)
        if not self._regular or _REGULAR[0] < rr / fmean(self._regular) < _REGULAR[1]:
            self._regular.append(rr)
            self._irregular = 0
        else:
            self._irregular += 1
            if self._irregular >= len(self._recent):
                self._regular = self._recent.copy()


@allocating_kernel
def _peaks(trace: Samples, band_pass: Samples, first: int) -> list[tuple[float, int, float, float, float]]:
    """The integrator's peaks that the new ticks confirm, with the fields of `Peak`."""
    band, slope, energy = np.zeros(len(trace)), np.zeros(len(trace)), np.zeros(len(trace))
    for i in range(len(band_pass) - 1, len(trace)):
        for k in range(len(band_pass)):
            band[i] += band_pass[k] * trace[i - k]
        slope[i] = abs(2 * band[i] + band[i - 1] - band[i - 3] - 2 * band[i - 4]) / 8
        for k in range(_INTEGRATOR):
            energy[i] += slope[i - k] ** 2

    peaks = []
    for now in range(_HISTORY, len(trace)):
        top = now - _PEAK_REACH
        is_peak, k = True, 1
        while is_peak and k <= _PEAK_REACH:
            is_peak, k = energy[top - k] < energy[top] >= energy[top + k], k + 1
        if not is_peak:
            continue
        height = steepest = mean = 0.0
        for i in range(top - _INTEGRATOR, top + 1):
            height, steepest = max(height, abs(band[i])), max(steepest, slope[i])
            mean += trace[i - _DELAY] / (_INTEGRATOR + 1)
        r = top - _DELAY
        for i in range(top - _DELAY - _INTEGRATOR, top - _DELAY):
            if abs(trace[i] - mean) > abs(trace[r] - mean):
                r = i
        at = first + r + parabolic_offset(trace[r - 1], trace[r], trace[r + 1])
        peaks.append((at, first + now, energy[top], height, steepest))
    return peaks
