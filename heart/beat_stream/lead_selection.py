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

_BETTER = 0.2
"""A lead takes over when its running score is higher by this much."""
_AS_GOOD = 0.1
_SCORE_WEIGHT = 0.25
_SAME_BEAT_S = 0.2
"""Two leads may place one beat this far apart."""
_RECENT_S = 4.0
_OVERDUE_S = 0.85
"""A beat that a lead has not told after this long, it has missed."""


class LeadSelector:
    """Every lead is watched, and one is followed: the first, until another is clearly better or it fails."""

    def __init__(self, rate: float, count: int, algorithm: type[PeakDetector]) -> None:
        self.current = 0
        self._rate = rate
        self._leads = [LeadDetector(rate, algorithm) for _ in range(count)]
        self._scores = [0.0] * count
        self._recent: list[deque[float]] = [deque(maxlen=16) for _ in range(count)]
        self._spoiled = [0.0] * count
        self._verdicts: list[Quality] = []
        self._last, self._last_lead = -math.inf, 0

    def push(self, start: int, raw: Samples, filtered: Samples) -> list[Event]:
        """Beats without their `rr`, and the verdicts on the lead followed, as they are decided."""
        events: list[Beat | Quality] = []
        for i, lead in enumerate(self._leads):
            verdicts, beats = lead.push(
                start, np.array(raw[:, i], np.float32), np.array(filtered[:, i], np.float32)
            )
            if len(verdicts) or len(beats):
                events += self._beats(beats, i) + self._qualities(verdicts, i)
        return self._choose(events)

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
            chosen += self._take_beat(event) if isinstance(event, Beat) else self._take_verdict(event)
        return chosen

    def _take_beat(self, beat: Beat) -> list[Event]:
        self._recent[beat.lead].append(beat.t)
        if beat.lead == self.current:
            same = self._last_lead != beat.lead and beat.t - self._last < _SAME_BEAT_S
            return [] if same else self._tell([beat.t], beat.decided)
        # Where the lead followed lets a cycle pass that one as good has seen, it has failed or is about to.
        missed = self._untold(beat.lead, beat.decided)
        overdue = len(missed) >= 2 and beat.decided - missed[0] > _OVERDUE_S
        if overdue and self._scores[beat.lead] >= self._scores[self.current] - _AS_GOOD:
            return self._follow(beat.lead, beat.decided)
        return []

    def _take_verdict(self, verdict: Quality) -> list[Event]:
        self._scores[verdict.lead] += _SCORE_WEIGHT * ((verdict.score or 0) - self._scores[verdict.lead])
        if not verdict.usable:
            self._spoiled[verdict.lead] = verdict.end
        self._verdicts.append(verdict)
        if len(self._verdicts) < len(self._leads):
            return []
        verdicts, self._verdicts = self._verdicts, []
        best = max(range(len(verdicts)), key=lambda i: (verdicts[i].usable, self._scores[i]))
        better = self._scores[best] > self._scores[self.current] + _BETTER
        if verdicts[best].usable and (better or not verdicts[self.current].usable):
            return [*self._follow(best, verdict.decided), verdicts[best]]
        return [verdicts[self.current]]

    def _follow(self, lead: int, now: float) -> list[Event]:
        self.current = lead
        return self._tell(self._untold(lead, now), now)

    def _untold(self, lead: int, now: float) -> list[float]:
        since = max(self._last + _SAME_BEAT_S, now - _RECENT_S)
        return [t for t in self._recent[lead] if t > since]

    def _tell(self, times: list[float], now: float) -> list[Event]:
        told: list[Event] = []
        for t in times:
            # The interval is unknown if this lead was unusable in it, though the one followed was not.
            if self._last_lead != self.current and self._spoiled[self.current] > self._last:
                told.append(IntervalBreak(t=t, decided=now))
            told.append(Beat(t=t, decided=now, lead=self.current))
            self._last, self._last_lead = t, self.current
        return told
