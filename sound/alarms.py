"""The alarm sounds that every design shares: VF, VT, asystole and lost signal."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..heart.events import Beat, Event, Quality
from .notes import Note

UNUSABLE_SECONDS = 3
"""The first second or two of a good signal may count as noise, for want of a beat."""

NO_BEAT_S = 12.0
"""Asystole is raised sooner. A longer silence that has no name is not a signal to rely on."""


class AlarmSound(NamedTuple):
    """A motif that repeats every `period` seconds. An `urgent` one sounds through another's solo."""

    notes: tuple[Note, ...]
    period: float
    urgent: bool = True


FIBRILLATION = AlarmSound((Note(0, "horn", 74, 0.17, 0.62, glide=75),), period=0.25)
TACHYCARDIA = AlarmSound((Note(0, "horn", 79, 0.2, 0.4), Note(0.25, "horn", 72, 0.2, 0.4)), period=1.0)
ASYSTOLE = AlarmSound((Note(0, "horn", 83, 0.93, 0.42),), period=1.0)
LOST_SIGNAL = AlarmSound(
    (Note(0, "horn", 57, 0.16, 0.3), Note(0.22, "horn", 51, 0.34, 0.3, glide=-6)), period=2.0, urgent=False
)


class AlarmTimer:
    """Decides which alarm sounds, and when. All times are the signal's."""

    def __init__(self, start: float) -> None:
        self._unusable = 0
        self._last_beat = start
        self._checked = start
        self._sounded: AlarmSound | None = None
        self._repeat_at = -math.inf

    def add_event(self, event: Event) -> None:
        if isinstance(event, Beat):
            self._last_beat = event.t
        elif isinstance(event, Quality):
            self._unusable = 0 if event.usable else self._unusable + 1

    def due(self, now: float, rhythms: frozenset[str], speed: float) -> Iterator[tuple[float, AlarmSound]]:
        """The motifs that begin by `now`. Call it before each event, with the rhythms that held so far."""
        at, alarm = self.next_motif(rhythms)
        while at < now:
            yield at, alarm
            at += alarm.period * speed
            self._sounded, self._repeat_at = alarm, at
        self._checked = max(self._checked, now)

    def next_motif(self, rhythms: frozenset[str]) -> tuple[float, AlarmSound]:
        """What will sound, and when, if no event comes first."""
        alarm, at = self._alarm(rhythms), self._checked
        if alarm is None:
            alarm, at = LOST_SIGNAL, max(at, self._last_beat + NO_BEAT_S)
        if alarm is self._sounded or not alarm.urgent:
            at = max(at, self._repeat_at)
        return at, alarm

    def _alarm(self, rhythms: frozenset[str]) -> AlarmSound | None:
        if "vf" in rhythms:
            return FIBRILLATION
        if "asystole" in rhythms:
            return ASYSTOLE
        if "vt" in rhythms:
            return TACHYCARDIA
        return LOST_SIGNAL if self._unusable >= UNUSABLE_SECONDS else None
