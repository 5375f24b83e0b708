"""The default forecast: an autoregression that learns each heart's breathing and sets odd beats aside."""

from collections import deque
from operator import mul
from statistics import median

import numpy as np

from . import Expectation

LAGS = 12
"""Two or three breaths."""

PRIOR = (0.6, -0.1, 0.0, 0.05, 0.05, 0.05, *[0.0] * (LAGS - 6), 0.0)
"""Where the weights start: one for each lag, and one for how late an odd interval just before was."""

PRIOR_BEATS = 20
REFIT_BEATS = 12
MEMORY_BEATS = 400
SPREAD_BEATS = 16

ODD_SPREADS, ODD_SHARE = 4.0, 0.1
"""An interval is odd when it misses by more than both: so many usual errors, and this share of the level."""

LOST_BEATS = 4
SMALLEST_ERROR_S, FIRST_ERROR_S = 0.003, 0.04
SD_PER_MEAN_ERROR = 1.3
RANGE = (0.6, 1.6)
"""Bounds on a forecast, as multiples of the level."""


class Adaptive:
    """`intervals` is the memory of the level, around which the autoregression swings."""

    def __init__(self, intervals: int = 20) -> None:
        self.pull = 2 / (intervals + 1)
        self.regression = RunningRegression()
        self.level = 0.0
        self.expected = 0.0
        self.spread = FIRST_ERROR_S
        self.miss = FIRST_ERROR_S
        self.swings: deque[float] = deque([0.0] * LAGS, maxlen=LAGS)
        self.inputs = [0.0] * len(PRIOR)
        self.odd: list[float] = []
        self.early = 0.0
        self.repaid = 0.5

    def push(self, rr: float) -> Expectation:
        if not self.level:
            self._start_at(rr)
        error = rr - self.expected
        limit = max(ODD_SPREADS * self.spread, ODD_SHARE * self.level)
        if self.early:
            self.repaid += (min(max(error / self.early, 0.0), 1.0) - self.repaid) / 4
        was_early, self.early, late = self.early, 0.0, 0.0
        if abs(error) <= limit and not was_early:
            self._learn(rr, error)
        else:
            late = self._set_aside(rr, error, limit)
        self.inputs = [*self.swings, late]
        level = self.level
        swing = sum(map(mul, self.regression.weights, self.inputs))
        self.expected = min(max(level + swing, RANGE[0] * level), RANGE[1] * level)
        return self.expected + self.repaid * self.early, SD_PER_MEAN_ERROR * self.spread + self.early / 4

    def _start_at(self, rr: float) -> None:
        self.level = self.expected = rr
        self.swings.extend([0.0] * LAGS)
        self.odd.clear()

    def _learn(self, rr: float, error: float) -> None:
        swing = rr - self.level
        self.regression.add(self.inputs, swing, error, self.spread)
        self.spread += (max(abs(error), SMALLEST_ERROR_S) - self.spread) / SPREAD_BEATS
        self.swings.appendleft(swing)
        self.level += self.pull * swing
        self.odd.clear()

    def _set_aside(self, rr: float, error: float, limit: float) -> float:
        self.odd.append(rr)
        self.swings.appendleft(self.expected - self.level)
        if len(self.odd) >= LOST_BEATS:
            recent = self.odd[-LOST_BEATS:]
            level = median(recent)
            self.spread += (limit - self.spread) / SPREAD_BEATS
            if abs(level - self.level) > limit:
                self._start_at(level)
                return 0.0
            del self.odd[0]
        if error < -limit:
            self.early = -error
            return 0.0
        return self.spread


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
