"""The default forecast: an adaptive autoregression on the intervals, which skips outliers."""

from collections import deque
from operator import mul
from statistics import fmean

import numpy as np

from . import Expectation

LAGS = 12
"""Two or three breaths."""

PRIOR = (0.6, -0.1, 0.0, 0.05, 0.05, 0.05, *[0.0] * (LAGS - 6), 0.0, 0.0)
"""Where the weights start: one for each lag, and one for each of the two intervals after an outlier."""

PRIOR_BEATS = 40
REFIT_BEATS = 12
MEMORY_BEATS = 400
SPREAD_BEATS = 16
PAUSE_BEATS = 8
MOST_COMPENSATION = 1.3

OUTLIER_SPREADS = 5.0
OUTLIER_SHARES = (0.12, 0.2)
"""An interval is an outlier when it misses by so many usual errors, but within these shares of the level."""

LOST_BEATS = 4
"""After so many outliers in a row, or among twice as many, the level is sought anew."""

SMALLEST_ERROR_S, FIRST_ERROR_S = 0.003, 0.04
SD_PER_MEAN_ERROR = 1.3

MOST_DEVIATION = 0.4
"""The furthest a forecast strays from the level, as a share of it."""


class AdaptiveForecast:
    """Expects the next normal beat. `intervals` is the memory of the level that they swing around."""

    def __init__(self, intervals: int = 20) -> None:
        self.smoothing = 2 / (intervals + 1)
        self.regression = RunningRegression()
        self.level = self.expected = 0.0
        self.spread = self.miss = FIRST_ERROR_S  # the usual error on ordinary intervals, and on all
        self.deviations: deque[float] = deque([0.0] * LAGS, maxlen=LAGS)
        self.inputs = [0.0] * len(PRIOR)
        self.recent: deque[float] = deque(maxlen=2 * LOST_BEATS)
        self.outlier: deque[bool] = deque(maxlen=2 * LOST_BEATS)
        self.early = 0.0  # by how much the last beat was premature
        self.compensation = 0.5  # how much of that this heart's pauses make up

    def push(self, rr: float) -> Expectation:
        if not self.level:
            self._start_at(rr)
        error = rr - self.expected
        self.miss += (min(abs(error), OUTLIER_SPREADS * self.miss) + 1e-4 - self.miss) / SPREAD_BEATS
        limit = min(
            max(OUTLIER_SPREADS * self.spread, OUTLIER_SHARES[0] * self.level), OUTLIER_SHARES[1] * self.level
        )
        if self.early:
            self.compensation += (
                min(max(error / self.early, 0.0), MOST_COMPENSATION) - self.compensation
            ) / PAUSE_BEATS
        self.early = -error if error < -limit else 0.0
        outlier = abs(error) > limit
        self.recent.append(rr)
        self.outlier.append(outlier)
        if outlier:
            self._skip_outlier(rr, limit)
        else:
            self._learn(rr, error)
        level = self.level
        self.inputs = [*self.deviations, self.spread if outlier else 0.0, self.inputs[LAGS]]
        deviation = sum(map(mul, self.regression.weights, self.inputs))
        self.expected = level + min(max(deviation, -MOST_DEVIATION * level), MOST_DEVIATION * level)
        return self.expected + self.compensation * self.early, SD_PER_MEAN_ERROR * self.miss + self.early / 4

    def _start_at(self, level: float) -> None:
        self.level = self.expected = level
        self.deviations.extend([0.0] * LAGS)

    def _learn(self, rr: float, error: float) -> None:
        deviation = rr - self.level
        self.regression.add(self.inputs, deviation, error, self.spread)
        self.spread += (max(abs(error), SMALLEST_ERROR_S) - self.spread) / SPREAD_BEATS
        self.deviations.appendleft(deviation)
        self.level += self.smoothing * deviation

    def _skip_outlier(self, rr: float, limit: float) -> None:
        """What was expected stands in for an outlier, so that the breathing keeps its phase."""
        self.deviations.appendleft(self.expected - self.level)
        if sum(self.outlier) < LOST_BEATS:
            return
        in_a_row = all(list(self.outlier)[-LOST_BEATS:])
        level = fmean(list(self.recent)[-LOST_BEATS:] if in_a_row else self.recent)
        # Premature beats and their pauses cancel in the mean, which keeps a bigeminy on the sinus rate.
        if abs(level - self.level) > limit:
            self._start_at(level)
            self.early = max(level - rr, 0.0) if self.early else 0.0
        else:
            self.level += self.smoothing * (level - self.level)


class RunningRegression:
    """Least squares with fading memory, drawn toward `PRIOR`, and weighted to shrink the absolute error."""

    def __init__(self) -> None:
        self.weights = list(PRIOR)
        self.moments = np.zeros((len(PRIOR), len(PRIOR) + 1))
        self.rows: list[float] = []
        self.count = 0

    def add(self, inputs: list[float], target: float, error: float, spread: float) -> None:
        self.rows += inputs
        self.rows += (target, 1 / (spread * max(abs(error), spread / 2)))
        self.count += 1
        if self.count == REFIT_BEATS:
            self._refit()

    def _refit(self) -> None:
        rows = np.array(self.rows).reshape(self.count, -1)
        self.rows, self.count = [], 0
        self.moments *= 1 - REFIT_BEATS / MEMORY_BEATS
        self.moments += (rows[:, :-2].T * rows[:, -1]) @ rows[:, :-1]
        system = self.moments + _PRIOR_MOMENTS
        self.weights = np.linalg.solve(system[:, :-1], system[:, -1]).tolist()


_PRIOR_MOMENTS = PRIOR_BEATS * np.column_stack([np.eye(len(PRIOR)), PRIOR])
