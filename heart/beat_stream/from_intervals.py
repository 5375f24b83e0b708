"""Beats from the intervals that a chest strap or an RR file gives."""

from ..detectors.contract import REFRACTORY_S
from ..events import Beat, Event, Gap, Interval

_ROUNDING_S = 0.002


class IntervalBeats:
    """Makes beats of intervals. One that does not start on the last beat adds a gap and its first beat."""

    def __init__(self) -> None:
        self._last: float | None = None

    def take(self, interval: Interval) -> list[Event]:
        last, start, decided = self._last, interval.t - interval.rr, interval.decided
        if interval.rr <= 0 or (last is not None and interval.t <= last):
            return []
        self._last = interval.t
        beat = Beat(t=interval.t, decided=decided, rr=interval.rr)
        # Tables round their times, so a mismatch with no room for a beat in it is none.
        if last is not None and abs(start - last) < REFRACTORY_S:
            return [beat]
        if start < (-_ROUNDING_S if last is None else last):
            return [Beat(t=interval.t, decided=decided)]
        gap = [] if last is None else [Gap(t=last, end=start, decided=decided)]
        return [*gap, Beat(t=max(start, 0.0), decided=decided), beat]
