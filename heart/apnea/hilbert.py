"""The Hilbert method of Mietus et al., as Patel, Gakare and Cheeran use it.

It departs from theirs to run live: the transform is taken over six minutes at a time, and the amplitude
is normalised by its mean so far, not by that of the whole night.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..signal import Floats
from . import REACH_S, moving_mean

INTERVAL_S = (0.4, 2.0)
NEIGHBOURS, OUTLIER = 20, 0.2
TREND_S, SMOOTH_S, MEDIAN_S = 40, 2, 60
AMPLITUDE, AMPLITUDE_SD = (0.65, 2.5), 0.6
FREQUENCY_HZ, FREQUENCY_SD_HZ = (0.01, 0.055), 0.01
RUN_MINUTES = 15

_SECONDS = np.arange(-REACH_S, REACH_S)


class HilbertApnea:
    context = RUN_MINUTES - 1
    evidence = "the intervals swing steadily, once in 18 to 100 s"

    def __init__(self) -> None:
        self.amplitudes = 0.0
        self.minutes = 0

    def describe(self, ends: Floats, intervals: Floats) -> Floats | None:
        """The mean and SD of the normalised amplitude, then those of the frequency, over five minutes."""
        kept = (INTERVAL_S[0] <= intervals) & (intervals <= INTERVAL_S[1])
        ends, intervals = ends[kept], intervals[kept]
        kept = np.abs(intervals / moving_mean(intervals, NEIGHBOURS) - 1) <= OUTLIER
        if np.count_nonzero(kept) < 2 * NEIGHBOURS:
            return None
        series = np.interp(_SECONDS, ends[kept], intervals[kept])
        analytic = _analytic(moving_mean(series - moving_mean(series, TREND_S), SMOOTH_S))
        turns = np.angle(analytic[1:] * analytic[:-1].conj()) / (2 * np.pi)
        amplitude, frequency = np.median(
            sliding_window_view([np.abs(analytic[1:]), turns], MEDIAN_S, 1), axis=2
        )
        self.amplitudes += float(amplitude.mean())
        self.minutes += 1
        amplitude /= max(self.amplitudes / self.minutes, 1e-6)
        return np.array([amplitude.mean(), amplitude.std(), frequency.mean(), frequency.std()])

    def probability(self, minutes: Sequence[Floats | None]) -> float:
        # A run this long cannot fit on one side of the middle minute.
        runs = (len(list(run)) for cycling, run in groupby(map(_is_cycling, minutes)) if cycling)
        return float(max(runs, default=0) >= RUN_MINUTES)


def _is_cycling(minute: Floats | None) -> bool:
    if minute is None:
        return False
    amplitude, amplitude_sd, frequency, frequency_sd = minute.tolist()
    steady = amplitude_sd <= AMPLITUDE_SD and frequency_sd <= FREQUENCY_SD_HZ
    return bool(
        steady
        and AMPLITUDE[0] <= amplitude <= AMPLITUDE[1]
        and FREQUENCY_HZ[0] <= frequency <= FREQUENCY_HZ[1]
    )


def _analytic(series: Floats) -> NDArray[np.complex128]:
    spectrum = np.fft.rfft(series)
    spectrum[1:-1] *= 2
    return np.fft.ifft(spectrum, len(series))
