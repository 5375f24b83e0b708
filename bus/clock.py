"""One time for all nodes. It is built on monotonic clocks, so a wall clock that steps is harmless."""

import statistics
import time
from collections import deque
from typing import NamedTuple

from msgspec import Struct


class Line(Struct, frozen=True):
    """y = `level` + `slope` * (x - `origin`)."""

    level: float
    slope: float = 0.0
    origin: float = 0.0

    def at(self, x: float) -> float:
        return self.level + self.slope * (x - self.origin)


class Clock:
    """Bus time: Unix time as the broker's machine had it at the start, running on steadily."""

    def __init__(self, anchor: float | None = None) -> None:
        self.offset = Line(anchor_now() if anchor is None else anchor)

    def now(self) -> float:
        return self.of(time.monotonic())

    def of(self, monotonic: float) -> float:
        return monotonic + self.offset.at(monotonic)


def anchor_now() -> float:
    return time.time() - time.monotonic()


class _Reading(NamedTuple):
    doubt: float
    x: float
    y: float


class Drift:
    """Fits the offset between two clocks to readings that queues and lost packets can only delay.

    Of each `spell` of seconds, only the least doubtful reading counts.
    """

    SPELLS = 60
    SPELLS_FOR_SLOPE = 8
    SPELLS_FOR_LEVEL = 3

    def __init__(self, spell: float) -> None:
        self._spell = spell
        self._best: deque[_Reading] = deque(maxlen=self.SPELLS)

    def add(self, x: float, y: float, doubt: float) -> None:
        reading = _Reading(doubt, x, y)
        if self._best and x // self._spell == self._best[-1].x // self._spell:
            self._best[-1] = min(self._best[-1], reading)
        else:
            self._best.append(reading)

    def line(self) -> Line | None:
        best = list(self._best)
        if len(best) < self.SPELLS_FOR_SLOPE:
            return Line(min(best[-self.SPELLS_FOR_LEVEL :]).y) if best else None
        # Medians, after Theil and Sen: a spell in which every reading was late moves nothing.
        far_pairs = zip(best, best[len(best) // 2 :], strict=False)
        slope = statistics.median((b.y - a.y) / (b.x - a.x) for a, b in far_pairs)
        origin = best[-1].x
        return Line(statistics.median(r.y - slope * (r.x - origin) for r in best), slope, origin)
