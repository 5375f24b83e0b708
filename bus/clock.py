"""Bus time, shared by all nodes. It is built on monotonic clocks, so a wall clock that steps is harmless."""

import time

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
