"""Where two detectors disagree."""

import math
from collections.abc import Iterable

from ..detectors.scoring import WINDOW_S
from ..events import Beat, Disagreement, Event

TIMEOUT_S = 4.0
"""How long one detector is given to find a beat that the other has found."""


class ShadowComparison:
    def __init__(self, rate: float, first: str, second: str) -> None:
        self._rate = rate
        self._names = (first, second)
        self._unmatched: list[tuple[int, float, int]] = []
        """The beats without a partner: the sample at which it times out, the time, and who found it."""

    def push(self, first: Iterable[Event], second: Iterable[Event], stop: int) -> list[Event]:
        beats = [
            (e.decided, who, e.t)
            for who, side in enumerate((first, second))
            for e in side
            if isinstance(e, Beat)
        ]
        emitted: list[Event] = []
        for decided, who, t in sorted(beats):
            now = round(decided * self._rate)
            emitted += self._expire(now)
            partners = [b for b in self._unmatched if b[2] != who and abs(b[1] - t) <= WINDOW_S]
            if partners:
                self._unmatched.remove(partners[0])
            else:
                self._unmatched.append((now + math.ceil(TIMEOUT_S * self._rate), t, who))
        return emitted + self._expire(stop)

    def finish(self, stop: int) -> list[Event]:
        self._unmatched = [(stop - 1, t, who) for _, t, who in self._unmatched]
        return self._expire(stop)

    def _expire(self, stop: int) -> list[Event]:
        emitted: list[Event] = []
        while self._unmatched and self._unmatched[0][0] < stop:
            due, t, who = self._unmatched.pop(0)
            emitted.append(
                Disagreement(
                    t=t, decided=due / self._rate, found_by=self._names[who], missed_by=self._names[1 - who]
                )
            )
        return emitted
