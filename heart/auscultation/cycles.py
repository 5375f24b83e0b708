"""A heart cycle, its four durations, and a bounded memory of cycles."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..events import HeartSound
from ..signal import Samples

_RECENT_S = 30
_KEPT = 64
_LONGEST_S = 2.2


class SoundSpan(NamedTuple):
    """A heart sound that is found, but not yet reported."""

    t: float
    end: float
    label: Literal["S1", "S2"]


class Cycle(NamedTuple):
    s1: float
    s1_end: float
    s2: float
    s2_end: float
    next_s1: float


def cycle_of(sounds: Sequence[SoundSpan | HeartSound]) -> Cycle | None:
    """The cycle that three sounds in a row make, if they make one."""
    if [sound.label for sound in sounds] != ["S1", "S2", "S1"] or sounds[2].t - sounds[0].t > _LONGEST_S:
        return None
    return Cycle(sounds[0].t, sounds[0].end, sounds[1].t, sounds[1].end, sounds[2].t)


def timing(cycle: Cycle) -> tuple[float, float, float, float]:
    """T1 and T2, the lengths of the sounds; T11, from S1 to S1; T12, from S1's start to S2's end."""
    return cycle.s1_end - cycle.s1, cycle.s2_end - cycle.s2, cycle.next_s1 - cycle.s1, cycle.s2_end - cycle.s1


class CycleLog:
    """The latest cycles, and a sample of all of them that is thinned evenly as it grows."""

    def __init__(self) -> None:
        self.latest: list[tuple[Cycle, Samples]] = []
        self.overall: list[tuple[Cycle, Samples]] = []
        self.count = 0
        self.every = 1

    def add(self, cycle: Cycle, description: Samples) -> None:
        self.latest = [*self.latest[1 - _KEPT :], (cycle, description)]
        if self.count % self.every == 0:
            self.overall.append((cycle, description))
        self.count += 1
        if len(self.overall) > _KEPT:
            self.overall, self.every = self.overall[::2], 2 * self.every

    def recent(self, now: float) -> tuple[float, list[tuple[Cycle, Samples]]]:
        """Since when, and the cycles since then."""
        since = max(0.0, now - _RECENT_S, self.latest[0][0].s1 if len(self.latest) == _KEPT else 0.0)
        return since, [entry for entry in self.latest if entry[0].s1 >= since]
