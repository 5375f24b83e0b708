"""Alarms: episodes that stay on the page, over or not, until somebody acknowledges them."""

import secrets
from dataclasses import dataclass

from ....heart.events import Episode, Onset
from ....heart.rhythm import LABELS
from ....runtime.messages import Stream

CRITICAL = ("vf", "asystole", "vt")
MAX_ALARMS = 500


@dataclass
class Alarm:
    """Repeats of one subject's alarm are counted in it. The rest describes the latest, raised at Unix time
    `raised` for an episode from `t` on, which is `active` while it lasts.
    """

    id: str
    subject: str
    label: str
    name: str
    critical: bool
    count: int
    active: bool
    raised: float
    stream: str
    t: float
    evidence: str
    recording: str | None


class Alarms:
    """`unacknowledged` is the caller's list, to keep across a restart."""

    def __init__(self, labels: tuple[str, ...], unacknowledged: list[Alarm]) -> None:
        self._labels, self._unacknowledged = labels, unacknowledged

    def by_urgency(self) -> list[Alarm]:
        return sorted(
            self._unacknowledged, key=lambda each: (not each.critical, not each.active, -each.raised)
        )

    def begin(self, stream: Stream, onset: Onset, now: float, recording: str | None) -> None:
        """A repeat has a new id, so that an acknowledgement under way cannot take it unseen."""
        if onset.label not in self._labels:
            return
        earlier = [
            each
            for each in self._unacknowledged
            if (each.subject, each.label) == (stream.subject, onset.label)
        ]
        for alarm in earlier or self.by_urgency()[MAX_ALARMS - 1 :]:
            self._unacknowledged.remove(alarm)
        self._unacknowledged.append(
            Alarm(
                id=secrets.token_hex(8),
                subject=stream.subject,
                label=onset.label,
                name=LABELS[onset.label],
                critical=onset.label in CRITICAL,
                count=1 + sum(alarm.count for alarm in earlier),
                active=True,
                raised=now,
                stream=stream.id,
                t=onset.t,
                evidence=onset.evidence,
                recording=recording,
            )
        )

    def end(self, stream: Stream, episode: Episode | None = None) -> None:
        """One episode is over, or all of a stream's."""
        for alarm in self._unacknowledged:
            if alarm.stream == stream.id and (episode is None or episode.label == alarm.label):
                alarm.active = False

    def find(self, id: str) -> Alarm | None:
        return next((alarm for alarm in self._unacknowledged if alarm.id == id), None)

    def acknowledge(self, alarm: Alarm) -> None:
        self._unacknowledged.remove(alarm)
