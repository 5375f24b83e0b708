"""Linking beats by their intervals."""

import math
from collections.abc import Iterable

from ..detectors.contract import REFRACTORY_S
from ..events import Beat, Event, Gap, Quality


class IntervalBreak(Event, frozen=True, kw_only=True):
    """An internal event: no interval may reach back from `t`. It is never published."""


class IntervalLinker:
    """Gives each beat its `rr`, unless a gap or an unusable second lies in it, and drops doubles."""

    def __init__(self, longest_rr: float = math.inf) -> None:
        self.last = -math.inf
        self._broken_until = -1.0
        self._longest_rr = longest_rr

    def interrupt(self, t: float) -> None:
        """No interval may reach back across `t`."""
        self._broken_until = max(self._broken_until, t)

    def link(self, events: Iterable[Event]) -> list[Event]:
        linked: list[Event] = []
        for event in sorted(events, key=_when):
            if isinstance(event, Beat):
                rr = event.t - self.last
                if rr < REFRACTORY_S:
                    continue
                if self.last >= self._broken_until and rr <= self._longest_rr:
                    event = Beat(
                        t=event.t, decided=event.decided, rr=rr, lead=event.lead, sensor=event.sensor
                    )
                self.last = event.t
            elif isinstance(event, IntervalBreak):
                self.interrupt(event.t)
                continue
            elif isinstance(event, Gap) or (isinstance(event, Quality) and not event.usable):
                self.interrupt(event.end)
            linked.append(event)
        return linked


def _when(event: Event) -> tuple[float, bool]:
    """The sort key. A `Quality` comes after a beat that was decided on the same sample."""
    return event.decided, isinstance(event, Quality)
