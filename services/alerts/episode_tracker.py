"""From a stream's episodes to alerts: those that a rule asks for, once they have lasted long enough."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...heart.events import Episode, Event, Onset
from ...runtime.messages import Stream
from .alert import Alert
from .settings import Settings

DETECTED_LATE = ("apnea",)
"""Judged minutes after the fact: the time since it began does not say how long it has lasted."""


@dataclass
class EpisodeTracker:
    """A stream's episodes under way. Plain data, checkpointed with the cursors.

    `open` has each episode with a recipient and the time from which they want to know. `due` has the alerts
    that wait only for their strip, and `ecg_from_seq` is where to read the ECG again after a restart.
    """

    open: list[tuple[Onset, str, float]] = field(default_factory=list)
    due: list[Alert] = field(default_factory=list)
    ecg_from_seq: int = 0

    def push(self, settings: Settings, stream: Stream, events: Iterable[Event], now: float) -> None:
        for event in events:
            if isinstance(event, Onset):
                since = event.decided if event.label in DETECTED_LATE else event.t
                rules = settings.rules_for(stream.subject, event.label)
                self.open += [(event, name, since + rule.min_duration_s) for name, rule in rules.items()]
            elif isinstance(event, Episode):
                self._end(settings, stream, event)
        if self.open:
            self.due += [_alert(stream, onset, name, now) for onset, name, t in self.open if t <= now]
            self.open = [entry for entry in self.open if entry[2] > now]

    def _end(self, settings: Settings, stream: Stream, episode: Episode) -> None:
        not_yet_alerted = [name for onset, name, _ in self.open if onset.label == episode.label]
        self.open = [entry for entry in self.open if entry[0].label != episode.label]
        for name, rule in settings.rules_for(stream.subject, episode.label).items():
            if name in not_yet_alerted and episode.end - episode.t >= rule.min_duration_s:
                self.due.append(_alert(stream, episode, name, episode.end))


def _alert(stream: Stream, episode: Onset | Episode, recipient: str, until: float) -> Alert:
    return Alert(
        recipient=recipient,
        stream=stream.id,
        subject=stream.subject,
        label=episode.label,
        t=episode.t,
        until=until,
        over=isinstance(episode, Episode),
        evidence=episode.evidence,
        began=stream.started + episode.t if stream.sensor else None,
        raised=time.time(),
    )
