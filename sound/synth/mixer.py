"""Mixes notes into a stream of stereo frames."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...heart.signal import Samples
from ..notes import CLIP_RATE, Clip, Cue, Note, Release
from ..voices import VOICES
from . import RATE
from .limiter import CELL, Limiter
from .reverb import Reverb
from .waveforms import converted, released, rise, waveform

LOOKAHEAD = 2 * CELL
"""The mixer works up to this many frames beyond those it has given out."""

_JOIN = rise(RATE // 200)
_BLOCK = RATE // 2


@dataclass(slots=True)
class _Sounding:
    note: Note | Clip
    first: int
    wave: Samples


class Mixer:
    """`position` counts the frames that have been read. `sample` replaces the marimba's bar."""

    def __init__(self, sample: Samples | None = None) -> None:
        self.position = 0
        self._sample = sample
        self._sounding: list[_Sounding] = []
        self._reverb, self._limiter = Reverb(), Limiter()
        # The limiter is one cell late, so the mix starts one cell early.
        self._mixed = 0
        self._ready = np.zeros((2, 0), np.float32)
        self._skip = CELL

    def add(self, cue: Cue, frame: int) -> None:
        """Play a cue at `frame`. A note that is overdue fades in where it would be by now."""
        if isinstance(cue, Release):
            self._release(cue.subject, cue.id, max(frame, self._mixed))
            return
        if isinstance(cue, Clip):
            wave = converted(np.frombuffer(cue.data, "<f4"), RATE / CLIP_RATE)
        else:
            wave = waveform(cue, self._sample)
        if frame < self._mixed:
            wave, frame = wave[self._mixed - frame :].copy(), self._mixed
            wave[: len(_JOIN)] *= _JOIN[: len(wave)]
        self._sounding.append(_Sounding(cue, frame, wave))

    def read(self, frames: int) -> Samples:
        """The next frames, one row each, left then right."""
        missing = frames + self._skip - self._ready.shape[1]
        if missing > 0:
            fresh = self._limiter.limit(self._mix(math.ceil(missing / CELL) * CELL))
            self._ready = np.concatenate([self._ready, fresh[:, self._skip :]], axis=1)
            self._skip = 0
        out, self._ready = self._ready[:, :frames], self._ready[:, frames:]
        self.position += frames
        return np.stack(tuple(out), axis=1)

    def _release(self, subject: str, number: int, frame: int) -> None:
        for sounding in self._sounding:
            note = sounding.note
            if isinstance(note, Note) and (note.subject, note.id) == (subject, number):
                held, voice = frame - sounding.first, VOICES[note.voice]
                sounding.wave = released(sounding.wave, held, voice) if held > 0 else sounding.wave[:0]

    def _mix(self, frames: int) -> Samples:
        start, stop = self._mixed, self._mixed + frames
        rows, send = np.zeros((2, frames), np.float32), np.zeros(frames, np.float32)
        for sounding in self._sounding:
            if sounding.first >= stop:
                continue
            note, offset = sounding.note, max(sounding.first - start, 0)
            part = note.gain * sounding.wave[max(start - sounding.first, 0) : stop - sounding.first]
            place, angle = slice(offset, offset + len(part)), (note.pan + 1) * math.pi / 4
            rows[0, place] += math.cos(angle) * part
            rows[1, place] += math.sin(angle) * part
            if isinstance(note, Note) and (reverb := VOICES[note.voice].reverb):
                send[place] += reverb * part
        self._sounding = [each for each in self._sounding if each.first + len(each.wave) > stop]
        self._reverb.add(send, rows)
        self._mixed = stop
        return rows


def synthesise(notes: Iterable[Note], seconds: float, sample: Samples | None = None) -> Iterator[Samples]:
    """Blocks of frames, `seconds` in all and faded out at the end, from notes that are in order."""
    mixer, total, upcoming = Mixer(sample), round(seconds * RATE), iter(notes)
    note = next(upcoming, None)
    while (left := total - mixer.position) > 0:
        frames = left if left < 2 * _BLOCK else _BLOCK
        while note and note.at * RATE < mixer.position + frames + LOOKAHEAD:
            mixer.add(note, round(note.at * RATE))
            note = next(upcoming, None)
        block = mixer.read(frames)
        if frames == left:
            block[::-1][: len(_JOIN)] *= _JOIN[:frames, None]
        yield block


def pcm16(frames: Samples) -> bytes:
    """Interleaved, little-endian, 16 bits."""
    return np.rint(frames * np.iinfo(np.int16).max).astype("<i2").tobytes()
