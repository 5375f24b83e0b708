"""The offset and drift between two clocks, from readings that a queue can delay but never advance."""

from collections import deque
from statistics import median
from typing import NamedTuple


class OffsetReading(NamedTuple):
    """The `offset` between the clocks at `time`. The smaller its `delay`, the better the reading."""

    delay: float
    time: float
    offset: float


class DriftFit:
    """Keeps the least delayed reading of each of the last 60 windows, and fits a line to those."""

    WINDOWS = 60
    WINDOWS_FOR_SLOPE = 8
    WINDOWS_FOR_LEVEL = 3

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self.best: deque[OffsetReading] = deque(maxlen=self.WINDOWS)

    def starts_window(self, time: float) -> bool:
        return not self.best or time // self._window_s != self.best[-1].time // self._window_s

    def add(self, time: float, offset: float, delay: float) -> None:
        reading = OffsetReading(delay, time, offset)
        if self.starts_window(time):
            self.best.append(reading)
        elif reading < self.best[-1]:
            self.best[-1] = reading

    def slopes(self, apart: int) -> list[float]:
        """The drift between each two readings that are so many windows apart."""
        best = list(self.best)
        pairs = zip(best, best[apart:], strict=False)
        return [(b.offset - a.offset) / (b.time - a.time) for a, b in pairs if b.time != a.time]

    def line(self) -> tuple[float, float, float] | None:
        """The offset, its slope, and the time at which it holds."""
        best = list(self.best)
        if len(best) < self.WINDOWS_FOR_SLOPE:
            return (min(best[-self.WINDOWS_FOR_LEVEL :]).offset, 0.0, 0.0) if best else None
        # Medians, after Theil and Sen: a window in which every reading was late moves nothing.
        slope, origin = median(self.slopes(len(best) // 2)), best[-1].time
        return median(r.offset - slope * (r.time - origin) for r in best), slope, origin
