"""Alarms: episodes that stay on the page, over or not, until somebody acknowledges them."""

import secrets
from dataclasses import dataclass

from ....heart.events import Episode, Onset
from ....heart.rhythm import CRITICAL, LABELS
from ....runtime.messages import Stream

URGENCY = (*CRITICAL, "av_block_3", "svt", "av_block_2", "pause", "flutter", "af", "tachy", "brady")
"""The most urgent first. Labels that are not here come last."""

MAX_ALARMS = 500
QUIET_REPEATS = ("brady", "tachy", "pause", "af", "flutter", "bigeminy", "apnea")
REPEAT_S, LONGEST_QUIET_S = 600.0, 3600.0
"""One of those that follows so soon on an acknowledged one raises no alarm, for an hour at most."""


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
    sensor: str = ""


@dataclass
class Acknowledged:
    """When an alarm was acknowledged, when it last recurred, and how often since."""

    subject: str
    label: str
    at: float
    recurred: float
    repeats: int = 0


class Alarms:
    """The two lists are the caller's, to keep across a restart."""

    def __init__(
        self, labels: tuple[str, ...], unacknowledged: list[Alarm], acknowledged: list[Acknowledged]
    ) -> None:
        self._labels, self._unacknowledged, self._acknowledged = labels, unacknowledged, acknowledged

    def by_urgency(self) -> list[Alarm]:
        return sorted(self._unacknowledged, key=_rank)

    def begin(self, stream: Stream, onset: Onset, now: float, recording: str | None) -> None:
        """A repeat has a new id, so that an acknowledgement under way cannot take it unseen."""
        if onset.label not in self._labels:
            return
        quiet = next(
            (
                each
                for each in self._acknowledged
                if (each.subject, each.label) == (stream.subject, onset.label)
            ),
            None,
        )
        if quiet and now - quiet.recurred < REPEAT_S and now - quiet.at < LONGEST_QUIET_S:
            quiet.recurred, quiet.repeats = now, quiet.repeats + 1
            return
        if quiet:
            self._acknowledged.remove(quiet)
        earlier = [
            each
            for each in self._unacknowledged
            if (each.subject, each.label) == (stream.subject, onset.label)
            and (onset.label != "noise" or each.sensor == stream.name)  # Each sensor fails by itself.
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
                count=1 + sum(alarm.count for alarm in earlier) + (quiet.repeats if quiet else 0),
                active=True,
                raised=now,
                stream=stream.id,
                t=onset.t,
                evidence=onset.evidence,
                recording=recording,
                sensor=stream.name,
            )
        )

    def end(self, stream: Stream, episode: Episode | None = None) -> None:
        """One episode is over, or all of a stream's."""
        for alarm in self._unacknowledged:
            if alarm.stream == stream.id and (episode is None or episode.label == alarm.label):
                alarm.active = False

    def acknowledge(self, alarm: Alarm, now: float) -> None:
        self._unacknowledged.remove(alarm)
        if alarm.label in QUIET_REPEATS:
            self._acknowledged.append(Acknowledged(alarm.subject, alarm.label, now, now))
            del self._acknowledged[:-MAX_ALARMS]


def _rank(alarm: Alarm) -> tuple[bool, bool, int, float]:
    urgency = URGENCY.index(alarm.label) if alarm.label in URGENCY else len(URGENCY)
    return not alarm.critical, not alarm.active, urgency, -alarm.raised
