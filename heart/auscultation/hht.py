"""The method of Ren et al. (2018), second by second.

Departures from the paper, which works on whole recordings and on hearts alone:
- each second is decomposed by itself, with a margin to both sides;
- IMFs are kept by their measured frequency, not by their number;
- an envelope that is seldom quiet, or does not repeat, is no heart, and is not segmented;
- the ellipses, which the paper only draws, are fitted to normal recordings.
"""

from collections.abc import Sequence

import numpy as np

from ..signal import Floats, Samples
from . import double_threshold, ellipses, hilbert
from .analyser import Assessment, SoundAnalyser
from .cycles import Cycle, SoundSpan
from .hilbert import BIN_HZ, ENVELOPE_RATE

_MARGIN = 250  # samples that the ends of a decomposition may spoil
_WINDOW_S = 8
_LEAST_S = 2.5
_DECIMATION = hilbert.RATE // ENVELOPE_RATE
_LOUD, _MOSTLY_QUIET = 0.3, 0.4  # a heart is over this share of its mean peak for less than this of the time
_REPEATS = 0.27  # the least autocorrelation at the length of a cycle
_CYCLE_S = (0.28, 1.6)


class HhtAnalyser(SoundAnalyser):
    """`high` and `low` are the two thresholds, as shares of the envelope's mean peak. It uses no ECG."""

    RATE = hilbert.RATE

    def __init__(
        self,
        rate: float,
        start: int = 0,
        high: float = double_threshold.HIGH,
        low: float = double_threshold.LOW,
    ) -> None:
        super().__init__(rate, start)
        self.high, self.low = high, low
        self.tail: Samples = np.empty(0, np.float32)
        self.envelope: Floats = np.empty(0)
        self.first = 0
        self.spectra: dict[int, Samples] = {}

    def add_second(self, sound: Samples) -> None:
        piece = np.concatenate((self.tail, sound))
        known, last = len(self.tail) // 2, len(sound) < self.RATE
        self.tail = piece[-2 * _MARGIN :]
        present = np.isfinite(piece)
        if len(piece) < _MARGIN:
            return
        level = np.median(piece[present]) if 0 < present.sum() < len(piece) else 0
        result = hilbert.transform(np.where(present, piece, level))
        envelope = np.where(present[::_DECIMATION], result.envelope, 0)
        fresh = envelope[known // _DECIMATION : None if last else -_MARGIN // _DECIMATION]
        surplus = max(0, len(self.envelope) + len(fresh) - _WINDOW_S * ENVELOPE_RATE)
        self.envelope, self.first = np.concatenate((self.envelope, fresh))[surplus:], self.first + surplus
        self.spectra[self.seconds] = result.spectrum.astype(np.float32)
        self.spectra.pop(self.seconds - _WINDOW_S, None)

    def segment(self, r_peaks: Sequence[float]) -> list[SoundSpan]:
        if len(self.envelope) < _LEAST_S * ENVELOPE_RATE:
            return []
        peak = double_threshold.mean_peak(self.envelope)
        if (self.envelope >= _LOUD * peak).mean() > _MOSTLY_QUIET or _repetition(self.envelope) < _REPEATS:
            return []
        start = self.first / ENVELOPE_RATE
        return double_threshold.segment(self.envelope, self.high * peak, self.low * peak, start)

    def describe(self, cycle: Cycle) -> Samples:
        return self.spectra[int(cycle.s2)]

    def assess(self, timings: Samples, descriptions: Samples) -> Assessment:
        assessment, spectrum = ellipses.assess(timings), descriptions.sum(axis=0)
        peak, edge = spectrum.argmax(), np.searchsorted(spectrum.cumsum(), 0.9 * spectrum.sum())
        extent = {
            "spectrum_peak_hz": (int(peak) + 0.5) * BIN_HZ,
            "spectrum_edge_hz": (int(edge) + 1.0) * BIN_HZ,
        }
        return assessment._replace(
            measures=assessment.measures | extent | {"high": self.high, "low": self.low}
        )


def _repetition(envelope: Floats) -> float:
    """The highest autocorrelation at any length of cycle, less what a slow swell would give."""
    step = 10
    coarse = np.sqrt(envelope[::step])
    coarse -= coarse.mean()
    lags = np.correlate(coarse, coarse, "full")[len(coarse) - 1 :]
    rises = lags - np.maximum(np.minimum.accumulate(lags), 0)
    shortest, longest = (round(seconds * ENVELOPE_RATE / step) for seconds in _CYCLE_S)
    return float(rises[shortest : longest + 1].max() / lags[0])
