"""A heart cycle, its four durations, and a bounded memory of cycles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = NDArray[np.float32]

RECENT_S = 30
_KEPT = 64


class Cycle(NamedTuple):
    s1: float
    s1_end: float
    s2: float
    s2_end: float
    next_s1: float


def timing(cycle: Cycle) -> tuple[float, float, float, float]:
    """T1 and T2, the lengths of the sounds; T11, from S1 to S1; T12, from S1's start to S2's end."""
    return cycle.s1_end - cycle.s1, cycle.s2_end - cycle.s2, cycle.next_s1 - cycle.s1, cycle.s2_end - cycle.s1


class CycleLog:
    """The latest cycles, and a sample of all of them that is thinned evenly as it grows."""

    def __init__(self) -> None:
        self.latest: list[tuple[Cycle, Row]] = []
        self.overall: list[tuple[Cycle, Row]] = []
        self.count = 0
        self.every = 1

    def add(self, cycle: Cycle, description: Row) -> None:
        self.latest = [*self.latest[1 - _KEPT :], (cycle, description)]
        if self.count % self.every == 0:
            self.overall.append((cycle, description))
        self.count += 1
        if len(self.overall) > _KEPT:
            self.overall, self.every = self.overall[::2], 2 * self.every

    def recent(self, now: float) -> tuple[float, list[tuple[Cycle, Row]]]:
        """Since when, and the cycles since then."""
        since = max(0.0, now - RECENT_S, self.latest[0][0].s1 if len(self.latest) == _KEPT else 0.0)
        return since, [entry for entry in self.latest if entry[0].s1 >= since]
