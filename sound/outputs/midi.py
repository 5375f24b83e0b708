"""Notes as General MIDI, in a file or on a port. Each voice has a channel of its own."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from threading import Condition, Thread
from typing import Any

import mido

from ...errors import CardiobusError
from ..notes import Cue, Note, Written, written_in
from ..voices import VOICES
from .base import Clock, Output, Report, stderr_silenced

CHANNELS = {name: channel for channel, name in enumerate(VOICES)}
BEND_SEMITONES, BEND_STEP_S = 24, 0.02
TICKS_PER_SECOND = 2000
_PAN, _ALL_NOTES_OFF = 10, 123
_BEND_RANGE = ((101, 0), (100, 0), (6, BEND_SEMITONES), (38, 0))

Timed = tuple[float, Any]


def _within(value: float, lowest: int = 0, highest: int = 127) -> int:
    return min(max(round(value), lowest), highest)


def _control(channel: int, control: int, value: int) -> Any:
    return mido.Message("control_change", channel=channel, control=control, value=value)


def _preamble() -> Iterator[Any]:
    for name, channel in CHANNELS.items():
        yield mido.Message("program_change", channel=channel, program=VOICES[name].program)
        yield from (_control(channel, *setting) for setting in _BEND_RANGE)


def _messages(note: Note) -> Iterator[Timed]:
    channel, key = CHANNELS[note.voice], _within(note.pitch)

    def bend(age: float) -> Timed:
        amount = _within((note.pitch - key + note.glide * age) / BEND_SEMITONES * 8192, -8192, 8191)
        return note.at + age, mido.Message("pitchwheel", channel=channel, pitch=amount)

    yield note.at, _control(channel, _PAN, _within(64 + 63 * note.pan))
    yield bend(0)
    # General MIDI takes the amplitude to go with the square of the velocity.
    velocity = _within(127 * math.sqrt(note.gain), lowest=1)
    yield note.at, mido.Message("note_on", channel=channel, note=key, velocity=velocity)
    if note.glide:
        yield from (bend(step * BEND_STEP_S) for step in range(1, int(note.length / BEND_STEP_S)))
    yield note.at + note.length, mido.Message("note_off", channel=channel, note=key)


class Sequencer:
    """Cues in, messages out in the order of their times."""

    def __init__(self) -> None:
        self._queue: list[tuple[float, int, tuple[str, int], Any]] = []
        self._order = count()
        self._down: Counter[tuple[int, int]] = Counter()

    @property
    def soonest(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def add(self, cue: Written) -> None:
        owner = cue.subject, cue.id
        if isinstance(cue, Note):
            for at, message in _messages(cue):
                heapq.heappush(self._queue, (at, next(self._order), owner, message))
            return
        cut = [entry for entry in self._queue if entry[2] == owner and entry[0] >= cue.at]
        self._queue = [entry for entry in self._queue if entry[2] != owner or entry[0] < cue.at]
        if all(entry[3].type != "note_on" for entry in cut):
            self._queue += [(cue.at, *entry[1:]) for entry in cut if entry[3].type == "note_off"]
        heapq.heapify(self._queue)

    def due(self, until: float) -> Iterator[Timed]:
        """A key that is struck while it is down is lifted first, and stays down for the last note."""
        while self._queue and self.soonest <= until:
            at, _, _, message = heapq.heappop(self._queue)
            if message.type in ("note_on", "note_off"):
                key, struck = (message.channel, message.note), message.type == "note_on"
                if struck and self._down[key]:
                    yield at, mido.Message("note_off", channel=message.channel, note=message.note)
                self._down[key] += 1 if struck else -1
                if not struck and self._down[key]:
                    continue
            yield at, message


def write_midi(path: Path, notes: Iterable[Note]) -> None:
    """`notes` are in order. The tempo is MIDI's default of two quarter notes a second."""
    sequencer, track, written = Sequencer(), mido.MidiTrack(_preamble()), 0

    def append(until: float) -> None:
        nonlocal written
        for at, message in sequencer.due(until):
            tick = round(at * TICKS_PER_SECOND)
            message.time, written = tick - written, tick
            track.append(message)

    for note in notes:
        append(note.at)
        sequencer.add(note)
    append(math.inf)
    mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_SECOND // 2, tracks=[track]).save(path)


def ports() -> list[str]:
    try:
        with stderr_silenced():
            return list(mido.get_output_names())
    except ImportError:
        raise CardiobusError("MIDI ports need an extra: pip install 'cardiobus[midi]'.") from None
    except Exception as error:
        raise CardiobusError(f"This machine has no MIDI system ({error}).") from None


class MidiPort(Output):
    """`name` is part of a port's name, or "virtual" to offer a port that others connect to."""

    def __init__(self, clock: Clock, report: Report, name: str) -> None:
        super().__init__(clock, report)
        matching = [port for port in ports() if name.casefold() in port.casefold()]
        if name != "virtual" and not matching:
            raise CardiobusError(f"There is no MIDI port named {name!r}. See `cardiobus sounds`.")
        try:
            virtual = name == "virtual"
            self._port = mido.open_output("cardiobus" if virtual else matching[0], virtual=virtual)
        except OSError as error:
            raise CardiobusError(f"The MIDI port {name!r} does not open ({error}).") from None
        self._sequencer, self._changed, self._open = Sequencer(), Condition(), True
        self._thread = Thread(target=self._send_in_time, daemon=True)
        self._thread.start()

    @property
    def state(self) -> str:
        return str(self._port.name)

    def play(self, cues: Sequence[Cue]) -> None:
        with self._changed:
            for cue in written_in(cues):
                self._sequencer.add(cue)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._open = False
            self._changed.notify()
        self._thread.join()
        for channel in CHANNELS.values():
            self._port.send(_control(channel, _ALL_NOTES_OFF, 0))
        self._port.close()

    def _send_in_time(self) -> None:
        for message in _preamble():
            self._port.send(message)
        with self._changed:
            while self._open:
                for _, message in self._sequencer.due(self.clock()):
                    self._port.send(message)
                self._changed.wait(min(self._sequencer.soonest - self.clock(), 1))
