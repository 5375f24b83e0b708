"""Where two detectors disagree."""

import math
from collections.abc import Iterable

from ..detectors.scoring import WINDOW_S
from ..events import Beat, Disagreement, Event

PATIENCE_S = 4.0
"""How long one detector is given to find a beat that the other has found."""


class ShadowComparison:
    def __init__(self, rate: float, first: str, second: str) -> None:
        self._rate = rate
        self._names = (first, second)
        self._alone: list[tuple[int, float, int]] = []
        """The beats without a partner: the sample at which patience ends, the time, and who found it."""

    def push(self, first: Iterable[Event], second: Iterable[Event], stop: int) -> list[Event]:
        beats = [
            (e.decided, who, e.t)
            for who, side in enumerate((first, second))
            for e in side
            if isinstance(e, Beat)
        ]
        told: list[Event] = []
        for decided, who, t in sorted(beats):
            now = round(decided * self._rate)
            told += self._expire(now)
            partners = [b for b in self._alone if b[2] != who and abs(b[1] - t) <= WINDOW_S]
            if partners:
                self._alone.remove(partners[0])
            else:
                self._alone.append((now + math.ceil(PATIENCE_S * self._rate), t, who))
        return told + self._expire(stop)

    def finish(self, stop: int) -> list[Event]:
        self._alone = [(stop - 1, t, who) for _, t, who in self._alone]
        return self._expire(stop)

    def _expire(self, stop: int) -> list[Event]:
        told: list[Event] = []
        while self._alone and self._alone[0][0] < stop:
            due, t, who = self._alone.pop(0)
            told.append(
                Disagreement(
                    t=t, decided=due / self._rate, found_by=self._names[who], missed_by=self._names[1 - who]
                )
            )
        return told
