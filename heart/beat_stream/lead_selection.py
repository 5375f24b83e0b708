"""Beats and quality from an ECG of any number of leads."""

import math
from collections import deque

import numpy as np

from ..detectors.contract import LEVEL, PeakDetector
from ..events import Beat, Event, Quality
from ..quality.rules import REASONS
from ..signal import Floats, Samples
from .linking import IntervalBreak
from .single_lead import LeadDetector

_BETTER = 0.15
"""A lead takes over when its running score is higher by this much."""
_AS_GOOD = 0.1
_SCORE_WEIGHT = 0.25
_SAME_BEAT_S = 0.2
"""Two leads may place one beat this far apart."""
_RECENT_S = 4.0
_OVERDUE_S = 0.85
"""A beat that a lead has not reported after this long, it has missed."""


class LeadSelector:
    """Detects in every lead and follows one: the first, until it fails or another is clearly better."""

    def __init__(self, rate: float, count: int, algorithm: type[PeakDetector]) -> None:
        self.current = 0
        self._rate = rate
        self._leads = [LeadDetector(rate, algorithm) for _ in range(count)]
        self._scores = [0.0] * count
        self._recent: list[deque[float]] = [deque(maxlen=16) for _ in range(count)]
        self._unusable_until = [0.0] * count
        self._pending: list[Quality] = []
        self._last, self._last_lead = -math.inf, 0

    def push(self, start: int, raw: Samples, filtered: Samples) -> list[Event]:
        """Beats without their `rr`, and the quality of the lead followed, as they are decided."""
        events: list[Beat | Quality] = []
        for i, lead in enumerate(self._leads):
            qualities, beats = lead.push(
                start, raw[:, i].astype(np.float32), filtered[:, i].astype(np.float32)
            )
            if len(qualities) or len(beats):
                events += self._beats(beats, i) + self._qualities(qualities, i)
        return self._choose(events) if events else []

    def finish(self) -> list[Event]:
        return self._choose(
            [beat for i, lead in enumerate(self._leads) for beat in self._beats(lead.finish(), i)]
        )

    def _beats(self, rows: Floats, lead: int) -> list[Beat]:
        return [
            Beat(t=t, decided=decided, lead=lead) for t, decided in (rows[:, :LEVEL] / self._rate).tolist()
        ]

    def _qualities(self, rows: Floats, lead: int) -> list[Quality]:
        return [
            Quality(
                t=second,
                end=second + 1,
                decided=last / self._rate,
                usable=not reason,
                reason=REASONS[int(reason)],
                lead=lead,
                score=round(score, 2),
            )
            for second, last, reason, score in rows.tolist()
        ]

    def _choose(self, events: list[Beat | Quality]) -> list[Event]:
        events.sort(key=lambda event: (event.decided, isinstance(event, Quality)))
        if len(self._leads) == 1:
            return list(events)
        chosen: list[Event] = []
        for event in events:
            chosen += self._take_beat(event) if isinstance(event, Beat) else self._take_quality(event)
        return chosen

    def _take_beat(self, beat: Beat) -> list[Event]:
        self._recent[beat.lead].append(beat.t)
        if beat.lead == self.current:
            same = self._last_lead != beat.lead and beat.t - self._last < _SAME_BEAT_S
            return [] if same else self._emit([beat.t], beat.decided)
        # Where the lead followed lets a cycle pass that one as good has seen, it has failed or is about to.
        missed = self._not_emitted(beat.lead, beat.decided)
        overdue = len(missed) >= 2 and beat.decided - missed[0] > _OVERDUE_S
        if overdue and self._scores[beat.lead] >= self._scores[self.current] - _AS_GOOD:
            return self._follow(beat.lead, beat.decided)
        return []

    def _take_quality(self, quality: Quality) -> list[Event]:
        self._scores[quality.lead] += _SCORE_WEIGHT * ((quality.score or 0) - self._scores[quality.lead])
        if not quality.usable:
            self._unusable_until[quality.lead] = quality.end
        self._pending.append(quality)
        if len(self._pending) < len(self._leads):
            return []
        qualities, self._pending = self._pending, []
        best = max(range(len(qualities)), key=lambda i: (qualities[i].usable, self._scores[i]))
        better = self._scores[best] > self._scores[self.current] + _BETTER
        if qualities[best].usable and (better or not qualities[self.current].usable):
            return [*self._follow(best, quality.decided), qualities[best]]
        return [qualities[self.current]]

    def _follow(self, lead: int, now: float) -> list[Event]:
        self.current = lead
        return self._emit(self._not_emitted(lead, now), now)

    def _not_emitted(self, lead: int, now: float) -> list[float]:
        since = max(self._last + _SAME_BEAT_S, now - _RECENT_S)
        return [t for t in self._recent[lead] if t > since]

    def _emit(self, times: list[float], now: float) -> list[Event]:
        emitted: list[Event] = []
        for t in times:
            # The interval is unknown if this lead was unusable in it, though the one followed was not.
            if self._last_lead != self.current and self._unusable_until[self.current] > self._last:
                emitted.append(IntervalBreak(t=t, decided=now))
            emitted.append(Beat(t=t, decided=now, lead=self.current))
            self._last, self._last_lead = t, self.current
        return emitted
