"""From evidence to episodes: hysteresis, and the log that pairs each Onset with one Episode."""

import math
from collections.abc import Container
from typing import NamedTuple

from ..events import Episode, Event, Onset

SHORT_RECORDING_S = 20.0
"""One shorter than this is judged as a whole when it ends."""

TICK_S = 0.5
"""A `TraceDetector` looks at the trace this often."""

ASYSTOLE_S = 4.0


class RhythmFinding(NamedTuple):
    label: str
    since: float
    confidence: float
    evidence: str


class TraceDetector:
    """The base of the detectors of VF, VT, asystole and noise. It has a `finding` while one lasts.

    `until` is when the last one ended, and `pending_since` the earliest start that a new one may get.
    """

    def __init__(self) -> None:
        self.finding: RhythmFinding | None = None
        self.until = 0.0
        self.pending_since = math.inf


def log_odds(probability: float, limit: float, prior_odds: float = 1.0) -> float:
    """Evidence for a `Cusum`. It is bounded, so that no single step outweighs its neighbours."""
    odds = math.log((prior_odds * probability + 1e-9) / (max(1 - probability, 0.0) + 1e-9))
    return limit if odds > limit else -limit if odds < -limit else odds


class Cusum:
    """A cumulative-sum test: the state flips once the evidence against it adds up to a threshold.

    `changed` is when that evidence began to build up, which dates an episode better than the flip does.
    """

    def __init__(self, to_raise: float, to_clear: float) -> None:
        self.to_raise, self.to_clear = to_raise, to_clear
        self.on = False
        self.changed = 0.0
        self.total = 0.0
        self.rising_since = 0.0

    def add(self, evidence: float, since: float) -> bool:
        """Weigh evidence for (positive) or against, about the time from `since` on. True if it flips."""
        total = self.total + (-evidence if self.on else evidence)
        if total <= 0:
            self.total = 0.0
            return False
        if not self.total:
            self.rising_since = since
        self.total = total
        if total < (self.to_clear if self.on else self.to_raise):
            return False
        self.on, self.changed, self.total = not self.on, self.rising_since, 0.0
        return True


def ended(onset: Onset, at: float, now: float, summary: RhythmFinding | None = None) -> Episode:
    """The episode that closes an onset. A `summary` replaces what was known when it was raised."""
    known = summary or onset
    return Episode(
        t=onset.t,
        end=min(max(at, onset.t), now),
        decided=onset.decided,
        closed=now,
        label=onset.label,
        confidence=round(known.confidence, 2),
        evidence=known.evidence,
    )


class EpisodeLog:
    """Opens and closes episodes. Those of one label never overlap, and none begins before `floor`."""

    def __init__(self) -> None:
        self.now = 0.0
        self.floor = 0.0
        self.open: dict[str, Onset] = {}
        self.events: list[Event] = []
        self._latest: dict[str, Episode] = {}

    def begin(self, finding: RhythmFinding) -> None:
        """Raise an episode, unless it is open already."""
        label, since, confidence, evidence = finding
        latest = self._latest.get(label)
        # Events of one instant are sorted with onsets first, which would pair these two wrongly.
        if label in self.open or (latest and latest.closed == self.now):
            return
        start = min(max(since, latest.end if latest else 0.0, self.floor), self.now)
        self.open[label] = Onset(
            t=start, decided=self.now, label=label, confidence=round(confidence, 2), evidence=evidence
        )
        self.events.append(self.open[label])

    def end(self, label: str, at: float, summary: RhythmFinding | None = None) -> None:
        """Close an episode if it is open."""
        if onset := self.open.pop(label, None):
            self._latest[label] = ended(onset, at, self.now, summary)
            self.events.append(self._latest[label])

    def end_all(self, at: float, but: Container[str] = ()) -> None:
        for label in [label for label in self.open if label not in but]:
            self.end(label, at)
