"""One lead: its detector, and the judgement of its signal."""

import numpy as np

from ..detectors.contract import DECIDED, PEAK, PeakDetector, Peaks, Rows, Trace, check_rate
from ..detectors.learned.detector import Learned
from ..filters.band import lag
from ..quality.meter import Meter

_FLUSH_S = 2.5
"""At the end a detector is given this much of a still signal, so that it decides what it has seen."""
_CUT_SHORT_S = 0.02
"""A peak this close to the end may be the foot of a complex that was cut off."""


class Lead:
    """The default detector always runs, so the quality of a signal does not depend on who finds its beats.

    Beats are rows with the filter's delay removed, indexed from the start of the whole signal.
    """

    def __init__(self, rate: float, algorithm: type[PeakDetector] = Learned) -> None:
        check_rate(rate)
        self._rate, self._lag = rate, lag(rate) * rate
        self._witness, self._meter = Learned(rate), Meter(rate)
        self._detector = None if algorithm is Learned else algorithm(rate)
        self._pushed = self._stop = 0
        self._held = 0.0

    def push(self, start: int, raw: Trace, filtered: Trace) -> tuple[Rows, Rows]:
        """The verdicts and the beats that these samples decide."""
        origin = start - self._pushed
        offered = heard = self._place(self._witness.examine(filtered), origin)
        if self._detector:
            peaks = self._detector.push(self._without_losses(filtered))
            offered = self._place(self._checked(peaks, len(filtered)), origin)
        self._pushed, self._stop = self._pushed + len(filtered), start + len(filtered)
        return self._meter.push(start, raw, filtered, heard, offered)

    def finish(self) -> Rows:
        stop, still = self._stop, np.full(round(_FLUSH_S * self._rate), np.nan, np.float32)
        origin = stop - self._pushed
        beats = self._witness.examine(still)
        if self._detector:
            vouched = self._meter.is_open or len(beats)
            beats = self._checked(
                self._detector.push(self._without_losses(still)) if vouched else [], len(still)
            )
        beats = self._place(beats, origin)
        beats[:, DECIDED] = stop - 1
        return beats[(beats[:, PEAK] < stop - _CUT_SHORT_S * self._rate) & (not self._meter.is_clipped)]

    def _place(self, beats: Rows, origin: int) -> Rows:
        if len(beats):
            beats[:, PEAK] = np.maximum(beats[:, PEAK] - self._lag, 0) + origin
            beats[:, DECIDED] += origin
        return beats

    def _without_losses(self, filtered: Trace) -> Trace:
        """A lost sample repeats the one before, so that a user's detector never meets NaN."""
        lost = np.isnan(filtered)
        if np.count_nonzero(lost):
            known = np.maximum.accumulate(np.where(lost, 0, np.arange(1, len(lost) + 1)))
            filtered = np.append(np.float32(self._held), filtered)[known]
        self._held = float(filtered[-1]) if len(filtered) else self._held
        return filtered.copy()

    def _checked(self, peaks: Peaks, count: int) -> Rows:
        """Whatever a detector claims, it decided on one of the `count` samples just pushed, about the past."""
        beats = np.array(peaks, np.float64).reshape(len(peaks), 2)
        if len(beats):
            if not np.isfinite(beats).all():
                raise ValueError("The detector gave an index that is not a number.")
            decided = np.maximum.accumulate(np.ceil(beats.max(axis=1)))
            beats[:, DECIDED] = decided.clip(self._pushed, self._pushed + count - 1)
            beats[:, PEAK] = beats.min(axis=1)
        return beats
