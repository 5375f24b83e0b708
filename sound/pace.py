"""Ties a clock that drifts, such as a sensor's or a sound card's, to ours."""

import math
from collections import deque
from statistics import median

_SPELLS = 60
_SPELLS_FOR_OFFSET = 4
_SLOPE_OVER = 10
_GREATEST_DRIFT = 0.05


class Pace:
    """Learns from sightings of the other clock, which can be late but never early.

    The earliest sighting of each `spell` of seconds counts. The last few of these place the other clock,
    so a step (a source that paused, a card that skipped) is soon followed; many more give its drift.
    """

    def __init__(self, speed: float = 1.0, spell: float = 0.5) -> None:
        self.speed = speed
        self._spell = spell
        self._earliest: deque[tuple[float, float]] = deque(maxlen=_SPELLS)
        self._spell_ends = -math.inf
        self._drift = 0.0
        self._offset = math.inf

    def sight(self, theirs: float, ours: float) -> None:
        elapsed = theirs / self.speed
        lag = ours - elapsed
        if elapsed >= self._spell_ends:
            self._spell_ends = elapsed + self._spell
            self._fit()
            self._earliest.append((elapsed, lag))
        elif self._offset_of(elapsed, lag) < self._offset_of(*self._earliest[-1]):
            self._earliest[-1] = (elapsed, lag)
        self._offset = min(self._offset, self._offset_of(elapsed, lag))

    def ours(self, theirs: float) -> float:
        return self._offset + theirs / self.speed * (1 + self._drift)

    def theirs(self, ours: float) -> float:
        return (ours - self._offset) * self.speed / (1 + self._drift)

    def _offset_of(self, elapsed: float, lag: float) -> float:
        return lag - self._drift * elapsed

    def _fit(self) -> None:
        points = list(self._earliest)
        pairs = zip(points, points[_SLOPE_OVER:], strict=False)
        # A pair with a step between its ends says nothing about drift.
        slopes = [slope for a, b in pairs if abs(slope := (b[1] - a[1]) / (b[0] - a[0])) < _GREATEST_DRIFT]
        if len(slopes) >= _SLOPE_OVER:
            self._drift = median(slopes)
        recent = points[-_SPELLS_FOR_OFFSET:]
        self._offset = min((self._offset_of(*point) for point in recent), default=math.inf)
