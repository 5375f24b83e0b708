"""The peaks of any trace that rises and falls with breathing."""

import math

_MEMORY_S, _LONG_MEMORY_S = 15.0, 120.0
_LEAST_OF_USUAL = 0.3
"""While breath is held the threshold sinks no further than to this share, or ripples would count."""


class BreathPeaks:
    """A peak counts once the trace has risen to it and fallen from it by `depth` times its mean deviation."""

    def __init__(self, depth: float) -> None:
        self._depth = depth
        self._mean = self._deviation = self._usual = self._seconds = 0.0
        self._is_rising, self._extreme, self._at = False, math.inf, 0.0

    def push(self, t: float, value: float, elapsed: float, noise: float = 0.0) -> float | None:
        """The time of the peak that this value confirms. No turn that is smaller than `noise` counts."""
        self._seconds += elapsed
        weight = elapsed / min(self._seconds, _MEMORY_S)
        self._mean += weight * (value - self._mean)
        deviation = abs(value - self._mean)
        if self._seconds > 5 and self._deviation:  # One cough must not hide the breaths after it.
            deviation = min(deviation, 3 * self._deviation)
        self._deviation += weight * (deviation - self._deviation)
        self._usual += elapsed / min(self._seconds, _LONG_MEMORY_S) * (self._deviation - self._usual)
        if (value > self._extreme) == self._is_rising:
            self._extreme, self._at = value, t
        elif abs(value - self._extreme) > max(
            self._depth * max(self._deviation, _LEAST_OF_USUAL * self._usual), noise
        ):
            peak = self._at if self._is_rising else None
            self._is_rising, self._extreme, self._at = not self._is_rising, value, t
            return peak
        return None
