"""From the times of breaths to `Breath` events, with their rate and the sinus arrhythmia in them."""

import math
from collections import deque

from ..events import Beat, Breath

LONGEST_BREATH_S = 30.0
RATE_OF = 4
"""The rate is that of so many breaths."""

_LARGEST_STEP = 0.3
"""Between intervals that differ by more than this share lies an ectopic or a missed beat."""


class BreathLog:
    """Sinus arrhythmia is measured from peak to valley: a breath's longest interval less its shortest."""

    def __init__(self, estimated: bool) -> None:
        self._estimated = estimated
        self._last = self._broken_at = -math.inf
        self._intervals: deque[float] = deque(maxlen=RATE_OF)
        self._beats: deque[tuple[float, float]] = deque(maxlen=128)

    def add_beat(self, beat: Beat) -> None:
        self._beats.append((beat.t, beat.rr or 0.0))

    def interrupt(self, t: float) -> None:
        """No interval reaches back across `t`, though a breath before it may still be reported."""
        self._broken_at = t

    def breath(self, t: float, decided: float) -> Breath:
        since, self._last = self._last, t
        if t - since > LONGEST_BREATH_S or since < self._broken_at:
            self._intervals.clear()
            return Breath(t=t, decided=decided, estimated=self._estimated)
        self._intervals.append(t - since)
        return Breath(
            t=t,
            decided=decided,
            estimated=self._estimated,
            interval=t - since,
            per_minute=round(60 * len(self._intervals) / sum(self._intervals), 2),
            rsa_ms=self._swing_ms(since, t),
        )

    def _swing_ms(self, since: float, until: float) -> float | None:
        beats, intervals = self._beats, []
        while beats and beats[0][0] <= until:
            t, rr = beats.popleft()
            if t > since:
                intervals.append(rr)
        steps = zip(intervals, intervals[1:], strict=False)
        if len(intervals) < 2 or any(abs(a - b) >= _LARGEST_STEP * min(a, b) for a, b in steps):
            return None
        return round(1000 * (max(intervals) - min(intervals)), 1)
