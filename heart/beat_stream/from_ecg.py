"""Beats from an ECG, and their comparison with those of a shadow detector if there is one."""

from ..detectors.contract import PeakDetector
from ..events import Event
from ..signal import Samples
from .lead_selection import LeadSelector
from .shadow import ShadowComparison

Named = tuple[str, type[PeakDetector]]


class EcgBeats:
    def __init__(self, rate: float, leads: int, detector: Named, shadow: Named | None = None) -> None:
        self._leads = LeadSelector(rate, leads, detector[1])
        self._shadow = shadow and (
            LeadSelector(rate, leads, shadow[1]),
            ShadowComparison(rate, detector[0], shadow[0]),
        )

    def push(self, start: int, raw: Samples, filtered: Samples) -> list[Event]:
        events = self._leads.push(start, raw, filtered)
        if self._shadow:
            shadow, comparison = self._shadow
            events += comparison.push(events, shadow.push(start, raw, filtered), start + len(raw))
        return events

    def finish(self, stop: int) -> list[Event]:
        events = self._leads.finish()
        if self._shadow:
            shadow, comparison = self._shadow
            events += comparison.push(events, shadow.finish(), stop) + comparison.finish(stop)
        return events
