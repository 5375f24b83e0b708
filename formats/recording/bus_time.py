"""The mapping between a recording's own time and the bus's clock, which all recordings of a run share."""

import numpy as np
from numpy.typing import ArrayLike

from ...heart.events import Sync
from ...heart.signal import Floats
from .reader import Recording


class BusTime:
    """Straight lines between the `sync` events, continued at their rates. Without any, the nominal rate."""

    def __init__(self, recording: Recording) -> None:
        rate, start = recording.signal.rate, recording.first / recording.signal.rate
        syncs: list[Sync] = []
        for event in recording.events(kinds=[Sync]):
            if isinstance(event, Sync) and not (
                syncs and (event.t <= syncs[-1].t or event.clock <= syncs[-1].clock)
            ):
                syncs.append(event)
        syncs = syncs or [Sync(t=start, decided=start, clock=recording.header.began, rate_hz=rate)]
        points = [(each.t, each.clock) for each in syncs]
        for sync, reach in ((syncs[0], -1 - syncs[0].t), (syncs[-1], 1 + recording.duration)):
            points.append((sync.t + reach, sync.clock + reach * rate / (sync.rate_hz or rate)))
        self._times, self._clocks = np.transpose(sorted(points))

    def clock(self, t: ArrayLike) -> Floats:
        """Unix time on the bus, for seconds of the signal."""
        return np.asarray(np.interp(np.asarray(t, float), self._times, self._clocks))

    def signal_time(self, clock: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(clock, float), self._clocks, self._times))
