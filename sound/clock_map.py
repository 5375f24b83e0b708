"""The mapping between our clock and one that drifts, such as a sensor's or a sound card's."""

import math
from statistics import median

from ..heart.clock_drift import DriftFit

_WINDOWS_FOR_OFFSET = 4
_WINDOWS_APART = 10
_GREATEST_DRIFT = 0.05


class ClockMap:
    """Maps times both ways, from readings of the other clock that can be late but never early.

    Only the last few windows set the offset, so a step (a source that paused, a card that skipped) is
    soon followed; many more give the drift.
    """

    def __init__(self, speed: float = 1.0, window_s: float = 0.5) -> None:
        self.speed = speed
        self._fit = DriftFit(window_s)
        self._drift = 0.0
        self._offset = math.inf

    def observe(self, remote: float, local: float) -> None:
        elapsed = remote / self.speed
        if self._fit.starts_window(elapsed):
            self._refit()
        offset = local - elapsed * (1 + self._drift)
        self._fit.add(elapsed, local - elapsed, delay=offset)
        self._offset = min(self._offset, offset)

    def to_local(self, remote: float) -> float:
        return self._offset + remote / self.speed * (1 + self._drift)

    def to_remote(self, local: float) -> float:
        return (local - self._offset) * self.speed / (1 + self._drift)

    def _refit(self) -> None:
        # A pair with a step between its ends says nothing about drift.
        slopes = [slope for slope in self._fit.slopes(_WINDOWS_APART) if abs(slope) < _GREATEST_DRIFT]
        if len(slopes) >= _WINDOWS_APART:
            self._drift = median(slopes)
        recent = list(self._fit.best)[-_WINDOWS_FOR_OFFSET:]
        self._offset = min((r.offset - self._drift * r.time for r in recent), default=math.inf)
