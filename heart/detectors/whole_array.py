"""Detectors that are a function of a whole array, `f(samples, rate)`, run on a sliding window."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..signal import Floats, Samples
from .contract import DetectorError

WholeArray = Callable[[Floats, float], Any]

WINDOW_S, SHORTEST_WINDOW_S = 10.0, 3.0
HOP_S = 0.5
MARGIN_S = 0.5
"""A peak nearer than this to a window's end is left to the next window, which sees its whole complex."""
_OVERLAP_S = 0.5
"""A window may add a peak so far into what the one before it settled."""
_SAME_BEAT_S = 0.2
_NEUROKIT_KEY = "ECG_R_Peaks"


def is_whole_array(algorithm: Any) -> bool:
    """Otherwise it builds a streaming detector from the rate."""
    if isinstance(algorithm, type):
        return False
    try:
        signature = inspect.signature(algorithm)
        signature.bind("samples", "rate")
    except ValueError:  # A compiled function need not tell its arguments.
        return True
    except TypeError:
        return False
    return next(iter(signature.parameters)) not in ("rate", "fs", "sampling_rate")


def as_streaming(algorithm: Any) -> Any:
    """Any detector as what builds a streaming one from the rate."""
    if not is_whole_array(algorithm):
        return algorithm

    def build(rate: float) -> WindowedDetector:
        return WindowedDetector(algorithm, rate)

    build.__name__ = getattr(algorithm, "__name__", "function")
    return build


def peaks_of(function: WholeArray, samples: Floats, rate: float) -> Floats:
    """The sorted indices. They may also come as scipy's `find_peaks` or NeuroKit2 gives them."""
    name = getattr(function, "__name__", "function")
    try:
        peaks = _indices(function(samples, int(rate) if rate == int(rate) else rate))
    except Exception as error:
        raise DetectorError(f"The detector {name} failed ({type(error).__name__}: {error}).") from error
    is_inside = not len(peaks) or (peaks[0] >= 0 and peaks[-1] <= len(samples))
    # Seconds, or a mask of 0 and 1, would all lie in the first few samples.
    if not is_inside or (len(peaks) > 2 and peaks[-1] <= len(samples) / rate):
        raise DetectorError(
            f"The detector {name} returned {peaks[0]:g} to {peaks[-1]:g} for {len(samples)} samples. "
            "It must return the indices of the peaks among them, not seconds or a mask."
        )
    return peaks


def _indices(found: Any) -> Floats:
    if isinstance(found, tuple) and len(found) == 2 and isinstance(found[1], Mapping):
        found = found[1] if _NEUROKIT_KEY in found[1] else found[0]
    return np.sort(np.asarray(found[_NEUROKIT_KEY] if isinstance(found, Mapping) else found, float).ravel())


class WindowedDetector:
    """The windows end at fixed samples, so the beats are the same however the samples come."""

    def __init__(self, function: WholeArray, rate: float) -> None:
        self._function, self._rate = function, rate
        self._samples, self._pushed = np.empty(0), 0
        self._next_end = round(SHORTEST_WINDOW_S * rate)
        self._settled, self._last = 0.0, -math.inf

    def push(self, samples: Samples) -> list[tuple[float, int]]:
        self._samples, self._pushed = np.append(self._samples, samples), self._pushed + len(samples)
        first, size, beats = self._pushed - len(self._samples), round(WINDOW_S * self._rate), []
        while (end := self._next_end) <= self._pushed:
            start = max(end - size, 0)
            beats += self._new_beats(self._samples[start - first : end - first].copy(), start)
            self._next_end += round(HOP_S * self._rate)
        self._samples = self._samples[-size:]
        return beats

    def _new_beats(self, window: Floats, start: int) -> list[tuple[float, int]]:
        end, beats = start + len(window), []
        since, self._settled = self._settled - _OVERLAP_S * self._rate, end - MARGIN_S * self._rate
        # Published detectors tend to raise on a line that is flat, or nearly all flat.
        if np.count_nonzero(np.diff(window)) < self._rate:
            return []
        for peak in (start + peaks_of(self._function, window, self._rate)).tolist():
            if max(since, self._last + _SAME_BEAT_S * self._rate) <= peak < self._settled:
                beats.append((peak, end - 1))
                self._last = peak
        return beats
