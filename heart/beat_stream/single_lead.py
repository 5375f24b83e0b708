"""The beats and the signal quality of one lead."""

import numpy as np

from ..detectors.checked import CheckedDetector
from ..detectors.contract import DECIDED, FLUSH_S, PEAK, PeakDetector, check_rate
from ..detectors.learned.detector import LearnedDetector
from ..filters.band import lag
from ..quality.meter import QualityMeter
from ..signal import Floats, Samples

_FINE_RATE = 333
"""From this rate up a beat lies on a sample. Below it, that would coarsen the intervals too much."""
_CUT_SHORT_S = 0.02
"""A peak this close to the end may be the foot of a complex that was cut off."""


class LeadDetector:
    """Runs a detector on one lead. The default one runs too, since signal quality is rated by its beats.

    Beats are rows with the filter's delay removed, indexed from the start of the whole signal.
    """

    def __init__(self, rate: float, algorithm: type[PeakDetector] = LearnedDetector) -> None:
        check_rate(rate)
        self._rate, self._lag = rate, lag(rate) * rate
        self._default, self._meter = LearnedDetector(rate), QualityMeter(rate)
        self._other = None if algorithm is LearnedDetector else CheckedDetector(rate, algorithm)
        self._pushed = self._stop = 0

    def push(self, start: int, raw: Samples, filtered: Samples) -> tuple[Floats, Floats]:
        """The quality ratings and the beats that these samples decide."""
        origin = start - self._pushed
        default_beats = self._place(self._default.examine(filtered), origin)
        beats_found = self._place(self._other.push(filtered), origin) if self._other else default_beats
        self._pushed, self._stop = self._pushed + len(filtered), start + len(filtered)
        return self._meter.push(start, raw, filtered, default_beats, beats_found)

    def finish(self) -> Floats:
        """The beats that were still undecided."""
        still = np.full(round(FLUSH_S * self._rate), np.nan, np.float32)
        default_beats = self._default.examine(still)
        beats = self._place(
            self._other.push(still) if self._other else default_beats, self._stop - self._pushed
        )
        beats[:, DECIDED] = self._stop - 1
        accepted = self._meter.is_open or (len(default_beats) > 0 and not self._meter.is_clipped)
        return beats[(beats[:, PEAK] < self._stop - _CUT_SHORT_S * self._rate) & accepted]

    def _place(self, beats: Floats, origin: int) -> Floats:
        if len(beats):
            peaks = np.maximum(beats[:, PEAK] - self._lag, 0)
            beats[:, PEAK] = (np.rint(peaks) if self._rate >= _FINE_RATE else peaks) + origin
            beats[:, DECIDED] += origin
        return beats
