"""Turns one subject's events into cues, live or offline. Cues are timed in seconds of the signal."""

import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from ..heart.events import Beat, Event, FibrillationWave, PWave
from .alarms import AlarmSound, AlarmTimer
from .delay import USUAL_DETECTION_S
from .designs.base import Design
from .designs.beep import Beep
from .notes import Note, Release, Written, checked
from .pulses import EVERY_BEAT_UP_TO, Pulse, PulseMaker, WavePulseMaker
from .tuning import Tuning
from .voices import VOICES

CROSS_FADE_S = 2.0
WAVES_STOPPED_S = 3.0
"""After so long without a wave of fibrillation, beats are sounded again."""


class Composer:
    """Asks a design for notes and adds the alarms. Nothing before `horizon` can be sounded any more.

    A beat is known `latency` seconds after it. Waves of fibrillation are sounded `wave_delay` seconds late.
    `pan` is the subject's place in the stereo field. While another subject has a solo, it is `urgent_only`.
    """

    def __init__(self, design: Design, speed: float = 1.0, start: float = 0.0, subject: str = "") -> None:
        self.design = design
        self.speed = speed
        self.subject = subject
        self.horizon = -math.inf
        self.latency = USUAL_DETECTION_S
        self.wave_delay = 0.0
        self.urgent_only = False
        self.pan = design.tuning.pan or 0.0
        self.failure: str | None = None
        self.pulses = PulseMaker()
        self._waves = WavePulseMaker()
        self._alarm_timer = AlarmTimer(start)
        self._now = start
        self._fading: tuple[Design, float] | None = None
        self._waiting: list[Note] | None = None
        self._written = 0

    @property
    def tuning(self) -> Tuning:
        return self.design.tuning

    def switch(self, design: Design) -> None:
        """Change the design. Both play for a moment, the old one fading out."""
        self._fading, self.design = (self.design, self._now), design
        self.failure = None

    def join(self, now: float) -> None:
        """Begin in the middle of a signal."""
        self._alarm_timer, self._now = AlarmTimer(now), now

    def alarm_notes(self, alarm: AlarmSound) -> list[Note]:
        """An alarm's motif in seconds from its start, for when the signal's time stands still."""
        return [self._finished(note, note.at) for note in alarm.notes if self._audible(alarm) and self.level]

    def play(self, events: Sequence[Event], now: float) -> list[Written]:
        """`events` are in order, and are all that was emitted up to `now`."""
        p_waves = {event.t: event for event in events if isinstance(event, PWave)}
        cues: list[Written] = []
        for event in events:
            cues += self._advance(event.emitted)
            self._alarm_timer.add_event(event)
            self.pulses.add_event(event)
            if isinstance(event, Beat):
                if event.t > self._waves.last + WAVES_STOPPED_S or "vf" not in self.pulses.rhythms:
                    cues += self._beat(event, p_waves.get(event.t))
            elif isinstance(event, FibrillationWave) and not self.tuning.alarms:
                cues += self._wave(event)
        return [*cues, *self._advance(now)]

    def _advance(self, now: float) -> Iterator[Written]:
        self._now = max(self._now, now)
        for at, alarm in self._alarm_timer.due(now, self.pulses.rhythms, self.speed):
            if self._audible(alarm):
                yield from self._schedule(alarm.notes, at)
        if (forecast := self.pulses.forecast) and now > self._overdue_at:
            self._waiting = self._wait(forecast.next, math.inf)
            yield from self._waiting

    @property
    def next_due(self) -> float:
        """The time from which `play` has something to write even without an event."""
        return min(self._overdue_at, self._alarm_timer.next_motif(self.pulses.rhythms)[0])

    @property
    def _overdue_at(self) -> float:
        """When the expected beat counts as late."""
        forecast = self.pulses.forecast
        if not forecast or self._waiting is not None or self.speed > EVERY_BEAT_UP_TO:
            return math.inf
        return forecast.next + self.tuning.threshold * (forecast.next - forecast.t) + self.latency

    def _beat(self, beat: Beat, p_wave: PWave | None) -> Iterator[Written]:
        pulse = self.pulses.pulse(beat, p_wave, self.speed)
        waiting, self._waiting = self._waiting, None
        late = pulse is not None and pulse.deviation > self.tuning.threshold
        if waiting is not None:
            # A beat that was on time, but found late, takes back what has not been heard yet.
            for note in waiting:
                yield Release(beat.t if late or not beat.rr else note.at, self.subject, note.id)
        if pulse:
            yield from self._sound(pulse, beat.t, with_wait=waiting is None)

    def _wave(self, wave: FibrillationWave) -> Iterator[Note]:
        self.pulses.forecast = self._waiting = None
        if pulse := self._waves.pulse(wave.t, self.pulses.rhythms, self.speed):
            yield from self._sound(pulse, wave.t + self.wave_delay, with_wait=True)

    def _sound(self, pulse: Pulse, t: float, with_wait: bool) -> Iterator[Note]:
        """The notes of a pulse; `with_wait`, also those that lead up to it if it is late."""
        if t < self.horizon:
            return
        if with_wait and pulse.deviation > self.tuning.threshold:
            yield from self._wait(t - pulse.error * self.speed, pulse.error)
        yield from self._schedule(self._from_design(lambda design: design.beat(pulse), t), t)

    def _wait(self, expected: float, longest: float) -> list[Note]:
        notes = self._from_design(lambda design: design.waiting(), expected)
        return list(
            self._schedule((replace(n, length=min(n.length, longest - n.at)) for n in notes), expected)
        )

    def _from_design(self, write: Callable[[Design], Iterable[Note]], t: float) -> list[Note]:
        """A design that fails gives way to the plain beep: a plug-in's bug must not silence a heart."""
        try:
            return [
                _adjusted(checked(note), self.tuning.pitch, share)
                for design, share in self._designs(t)
                for note in write(design)
            ]
        except Exception as error:
            raised = f"The sound {self.tuning.design} failed ({_described(error)})"
            self.failure = f"{error if isinstance(error, ChildProcessError) else raised}."
            self.design, self._fading = Beep(self.tuning), None
            return self._from_design(write, t)

    def _designs(self, t: float) -> list[tuple[Design, float]]:
        """The designs that play at `t`, and with what share of its gain."""
        if self.urgent_only:
            return []
        if self._fading:
            old, since = self._fading
            angle = math.pi / 2 * max(t - since, 0) / (CROSS_FADE_S * self.speed)
            if angle < math.pi / 2:
                return [(old, math.cos(angle)), (self.design, math.sin(angle))]
            self._fading = None
        return [(self.design, 1.0)]

    def _audible(self, alarm: AlarmSound) -> bool:
        return self.tuning.alarms and (alarm.urgent or not self.urgent_only)

    @property
    def level(self) -> float:
        # The square makes equal steps of the control sound about equal.
        return 0.0 if self.tuning.mute else self.tuning.volume**2

    def _schedule(self, notes: Iterable[Note], origin: float) -> Iterator[Note]:
        """A sustained note that should have begun already joins in; any other is left out."""
        for note in notes:
            at = origin + note.at * self.speed
            missed = max(self.horizon - at, 0) / self.speed
            can_begin = missed < note.length and (not missed or VOICES[note.voice].sustained)
            if can_begin and self.level * note.gain > 0:
                rest = replace(note, pitch=note.pitch + note.glide * missed, length=note.length - missed)
                yield self._finished(rest, max(at, self.horizon))

    def _finished(self, note: Note, at: float) -> Note:
        self._written += 1
        pan = min(max(note.pan + self.pan, -1), 1)
        numbers = note.pitch, note.length, note.gain * self.level, note.glide, pan
        pitch, length, gain, glide, pan = map(float, numbers)
        return Note(
            float(at), note.voice, pitch, length, gain, glide, pan, self.subject, self._written, note.root
        )


def _described(error: Exception) -> str:
    """With its place, if it was raised in the user's code."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(last.filename).is_relative_to(Path(__file__).parent)
    place = "" if is_ours else f" in {Path(last.filename).name}, line {last.lineno}"
    return f"{type(error).__name__}{place}: {error}"


def _adjusted(note: Note, semitones: float, share: float) -> Note:
    root = None if note.root is None else float(note.root + semitones)
    return replace(note, pitch=note.pitch + semitones, root=root, gain=note.gain * share)
