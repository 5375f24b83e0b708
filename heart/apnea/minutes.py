"""From a stream of intervals to each minute's description, among those of its neighbours."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..signal import Floats
from . import REACH_S, ApneaMethod

LONGEST_INTERVAL_S = 3.0
LONGEST_HOLE_S = 10.0
"""A minute is not judged if it goes for longer than this without an interval."""

FEWEST_INTERVALS = 60


class Minute(NamedTuple):
    """A minute to classify. `around` holds its features, in the middle, and those of its neighbours."""

    start: float
    around: list[Floats | None]

    @property
    def is_described(self) -> bool:
        return self.around[len(self.around) // 2] is not None


class MinuteStream:
    def __init__(self, method: ApneaMethod) -> None:
        self.method = method
        self.start: float | None = None  # of the next minute to describe
        self.rows = np.empty((0, 2))
        self.fresh: list[float] = []
        self.broken: set[int] = set()
        size = 2 * method.context + 1
        self.around: deque[Floats | None] = deque([None] * size, maxlen=size)

    def push(self, t: float, rr: float | None) -> list[Minute]:
        """The minutes whose context is complete, now that a beat has come at `t`."""
        complete = []
        while self.start is not None and t >= self.start + REACH_S:
            complete.append(self._advance(self.start))
        if rr and rr <= LONGEST_INTERVAL_S:
            self.fresh += (t, rr)
            if self.start is None:
                self.start = t // 60 * 60
        return complete

    def interrupt(self, start: float, end: float) -> None:
        """The minutes that a gap touches are not judged. Those in its middle have no intervals anyway."""
        earlier = self.broken if self.start is not None else set()
        self.broken = earlier | {int(start // 60), int(end // 60)}

    def finish(self) -> list[Minute]:
        complete = []
        while self.start is not None:
            complete.append(self._advance(self.start))
        return complete

    def _advance(self, start: float) -> Minute:
        rows = np.concatenate([self.rows, np.array(self.fresh).reshape(-1, 2)])
        self.rows, self.fresh = rows[rows[:, 0].searchsorted(start - REACH_S) :], []
        ends, intervals = self.rows[:, 0] - start, self.rows[:, 1]
        number = round(start / 60)
        whole = number not in self.broken and _is_covered(ends)
        self.broken = {later for later in self.broken if later > number}
        self.around.append(self.method.describe(ends, intervals) if whole else None)
        # With nothing left to judge it sleeps until the next interval, however far off that is.
        idle = not len(ends) and all(minute is None for minute in self.around)
        self.start = None if idle else start + 60
        return Minute(start - 60 * self.method.context, list(self.around))


def _is_covered(ends: Floats) -> bool:
    first, stop = ends.searchsorted([0, 60])
    within = np.concatenate([[0], ends[first:stop], [60]])
    return len(ends) >= FEWEST_INTERVALS and bool((within[1:] - within[:-1]).max() <= LONGEST_HOLE_S)
