"""Breaths from a belt, or from any channel that rises on breathing in."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..events import Beat, Event
from ..filters.smoothing import Smoother
from ..signal import Samples
from .log import BreathLog
from .peaks import BreathPeaks

TICK_RATE, SMOOTHING_S = 12.5, 0.7
"""The window takes out the heartbeat, and leaves half the depth of 43 breaths a minute."""

_DEPTH, _NOISE_S = 0.7, 5.0


class BeltBreaths:
    def __init__(self, rate: float, start: int) -> None:
        self._smoother, self._plain = Smoother(rate, TICK_RATE, start), Smoother(rate, TICK_RATE, start)
        self._smoother.use_window(SMOOTHING_S)
        self._peaks, self._log = BreathPeaks(_DEPTH), BreathLog(estimated=False)
        self._rate, self._stop = rate, start
        self._before, self._noise = (0.0, 0.0), 0.0
        self._beats: deque[Beat] = deque()
        self._lost: deque[float] = deque()

    def push(self, samples: Samples, beats: Sequence[Beat]) -> list[Event]:
        """`beats` are those that were decided during these samples."""
        self._beats += beats
        self._lost += ((self._stop + np.flatnonzero(np.isnan(samples))) / self._rate).tolist()
        self._stop += len(samples)
        first, breaths = self._smoother.count, []
        ticks = zip(self._smoother.push(samples).tolist(), self._plain.push(samples).tolist(), strict=True)
        for tick, (smooth, plain) in enumerate(ticks, first):
            now, elapsed = self._smoother.decided(tick), 1 / self._smoother.rate
            self._catch_up(now)
            # A belt that is not worn gives noise, whose smoothed swings are smaller than its roughness.
            roughness = abs(plain - 2 * self._before[1] + self._before[0])
            self._before = self._before[1], plain
            self._noise += max(elapsed / _NOISE_S, 1 / (tick + 1)) * (roughness - self._noise)
            peak = self._peaks.push(self._smoother.time(tick), smooth, elapsed, self._noise)
            if peak is not None:
                breaths.append(self._log.breath(peak, now))
        return [*breaths]

    def _catch_up(self, now: float) -> None:
        while self._beats and self._beats[0].decided <= now:
            self._log.add_beat(self._beats.popleft())
        while self._lost and self._lost[0] <= now:
            self._log.interrupt(self._lost.popleft())
