"""The finished notes of a stretch of signal, for outputs that are not live."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from msgspec.structs import replace

from ..errors import CardiobusError
from ..heart.events import Beat, Event, Forecast
from .composer import Composer
from .designs.base import Design
from .notes import Note, Release, Written

MAX_LATENCY_S = 30.0
"""No event is decided this long after the note that it causes or ends."""


def compose(
    events: Iterable[Event], design: Design, start: float, end: float, speed: float = 1.0
) -> Iterator[Note]:
    """The notes from `start` to `end` of the signal, in order and timed in seconds of the output.

    `events` are in order and may begin earlier. There is no delay: a beat at `start` sounds at 0.
    """
    composer = Composer(design, speed, start)
    composer.horizon = start
    pending = _PendingNotes(speed, start, end)
    for now, together in groupby(events, key=lambda event: event.emitted):
        pending.add(composer.play(list(together), now))
        if composer.failure:
            raise CardiobusError(f"{composer.failure} Mend it, or choose another.")
        yield from pending.take(now - MAX_LATENCY_S)
        if now > end + MAX_LATENCY_S:
            break
    pending.add(composer.play([], end))
    yield from pending.take(end)


class _PendingNotes:
    """Notes that a later event may still shorten, or put a note before."""

    def __init__(self, speed: float, start: float, end: float) -> None:
        self.speed, self.start, self.end = speed, start, end
        self.notes: dict[int, Note] = {}
        self.taken = start

    def add(self, cues: Iterable[Written]) -> None:
        for cue in cues:
            if not isinstance(cue, Release):
                self.notes[cue.id] = cue
            elif (note := self.notes.pop(cue.id, None)) and cue.at > note.at:
                self.notes[cue.id] = replace(note, length=min(note.length, (cue.at - note.at) / self.speed))

    def take(self, until: float) -> Iterator[Note]:
        until = min(until, self.end)
        if until < min(self.taken + MAX_LATENCY_S, self.end):
            return
        for note in sorted((n for n in self.notes.values() if n.at < until), key=lambda note: note.at):
            del self.notes[note.id]
            if note.at >= self.taken:
                yield replace(note, at=(note.at - self.start) / self.speed)
        self.taken = until


def check_design(design: Design) -> None:
    """Raises CardiobusError if a design fails on a beat on time, an early one or a late one."""
    events: list[Event] = []
    for before, t in pairwise((0.0, 1.0, 2.0, 2.6, 4.0)):
        events += [Beat(t=t, decided=t, rr=t - before), Forecast(t=t, decided=t, next=t + 1)]
    list(compose(events, design, 0, 5))
