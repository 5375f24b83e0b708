"""A sensor's clock: where its samples lie in bus time, and its true sampling rate."""

import numpy as np

from ...bus.clock import Clock, Line
from ...heart.clock_drift import DriftFit
from ...heart.events import Sync
from ...heart.signal import Samples

SYNC_EVERY_S = 10.0
_WINDOW_S = 2.0


class SensorClock:
    """A block can arrive late but never early, so the earliest arrivals trace the sensor's clock."""

    def __init__(self, rate: float, clock: Clock) -> None:
        self._rate, self._clock = rate, clock
        self._drift = DriftFit(_WINDOW_S)
        self._next_sync = SYNC_EVERY_S

    def observe(self, samples: Samples, stop: int, arrived: float) -> Sync | None:
        """`samples` end at index `stop`, and came at the monotonic time `arrived`."""
        t = (stop - 1) / self._rate
        if samples.size and np.isnan(samples).all():
            # The length of a long loss is itself an estimate, which shifts all that follows.
            self._drift = DriftFit(_WINDOW_S)
            return None
        self._drift.add(t, arrived - t, delay=arrived - t)
        if t < self._next_sync or (fit := self._drift.line()) is None:
            return None
        self._next_sync, line = t + SYNC_EVERY_S, Line(*fit)
        rate = self._rate / (1 + line.slope) / (1 + self._clock.offset.slope)
        return Sync(t=t, decided=t, clock=self._clock.of(t + line.at(t)), rate_hz=rate)
