"""The two forecasts of CardioSounds (Aldana Blanco, Grautoff and Hermann), over the last M intervals."""

from collections import deque
from operator import mul

from . import Expectation

SHORTEST_S = 0.2
"""A steep line can run below any interval that a heart can make."""


class AverageForecast:
    def __init__(self, intervals: int = 20) -> None:
        self.recent: deque[float] = deque(maxlen=intervals)

    def push(self, rr: float) -> Expectation:
        self.recent.append(rr)
        return sum(self.recent) / len(self.recent), None


class RegressionForecast(AverageForecast):
    """The least-squares line through the intervals at k = -M ... -1, read at k = 0."""

    def push(self, rr: float) -> Expectation:
        mean, _ = super().push(rr)
        count = len(self.recent)
        if count < 2:
            return mean, None
        middle = -(count + 1) / 2
        covariance = sum(map(mul, range(-count, 0), self.recent)) / count - middle * mean
        slope = covariance / ((count**2 - 1) / 12)
        return max(mean - slope * middle, SHORTEST_S), None
