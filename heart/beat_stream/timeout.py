"""Signal quality for sensors without an ECG, from whether beats keep coming."""

import math
from collections.abc import Iterable

from ..events import Beat, Event, Quality

TIMEOUT_S = 5.0


class BeatTimeout:
    """Calls each second unusable once no beat has come for a while, and says when they are back."""

    def __init__(self, rate: float, reason: str) -> None:
        self._rate = rate
        self._reason = reason
        self._silent = False
        self._second = math.floor(TIMEOUT_S)

    def begin(self, start: int) -> None:
        self._second = math.floor(start / self._rate + TIMEOUT_S)

    def push(self, events: Iterable[Event], stop: int) -> list[Event]:
        """`events` with the quality up to sample `stop` among them."""
        merged: list[Event] = []
        for event in events:
            if isinstance(event, Beat):
                if event.decided > self._second:
                    merged += self._unusable_before(round(event.decided * self._rate))
                if self._silent:
                    merged.append(Quality(t=event.t, end=event.decided, decided=event.decided, usable=True))
                self._silent, self._second = False, math.floor(event.decided + TIMEOUT_S)
            merged.append(event)
        return merged + self._unusable_before(stop)

    def _unusable_before(self, stop: int) -> list[Event]:
        qualities: list[Event] = []
        while (last := math.ceil((self._second + 1) * self._rate) - 1) < stop:
            t = float(self._second)
            qualities.append(
                Quality(t=t, end=t + 1, decided=last / self._rate, usable=False, reason=self._reason)
            )
            self._silent, self._second = True, self._second + 1
        return qualities
