"""When the next beat is due."""

from typing import Protocol

Expectation = tuple[float, float | None]
"""The next interval and its standard deviation, where that is known, in seconds."""


class ForecastModel(Protocol):
    """A forecast is built as `Class(intervals)`: the paper's M, the number of intervals it looks back on."""

    def push(self, rr: float) -> Expectation:
        """Take in the newest interval, and expect the next."""
        ...
