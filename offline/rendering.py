"""A stretch of a file or a recording as sound, with no processes: the stages, a design, an output."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..atomic import replacing
from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..heart.events import Beat, Episode, Event
from ..heart.signal import Chunk, Samples
from ..heart.summary import NO_SIGNAL
from ..runtime import plugins
from ..sound.designs.loading import design_for
from ..sound.designs.stethoscope import Stethoscope
from ..sound.notes import Note
from ..sound.score import compose
from ..sound.synth.mixer import synthesise
from ..sound.synth.waveforms import load_sample
from ..sound.tuning import FASTEST, SLOWEST, Tuning, TuningWithSample
from .pipeline import Pipeline

LEAD_IN_S = 180.0
"""The stages begin this much earlier, so that forecast and rhythm are known from the first note."""

LEAD_OUT_S = 5.0
STEP_S, STEP_VALUES = 120.0, 1 << 19
AUDIO_SUFFIXES, MIDI_SUFFIXES = (".wav", ".flac"), (".mid", ".midi")


@dataclass(frozen=True)
class RenderSpan:
    """Seconds `start` to `end` of a signal, heard at `speed`."""

    start: float
    end: float
    speed: float = 1.0

    def __post_init__(self) -> None:
        if not SLOWEST <= self.speed <= FASTEST:
            raise CardiobusError(
                f"A speed of {self.speed:g} is out of range. Give {SLOWEST:g} to {FASTEST:g}."
            )
        if not 0 <= self.start < self.end < math.inf:
            raise CardiobusError(
                "There is nothing to hear. Give a start of 0 or more and a duration above 0."
            )

    @classmethod
    def of(
        cls, reader: ChunkedSignal, start: float = 0, duration: float | None = None, speed: float = 1
    ) -> "RenderSpan":
        """By default, to the end of a file or through one tour of the simulator."""
        if reader.length is None:
            return cls(start, start + (reader.duration if duration is None else duration), speed)
        if start >= reader.duration:
            raise CardiobusError(f"{reader.name} ends at {reader.duration:g} s. Give an earlier --start.")
        return cls(
            start, reader.duration if duration is None else min(start + duration, reader.duration), speed
        )

    @property
    def heard_s(self) -> float:
        return (self.end - self.start) / self.speed


@dataclass
class BeatCount:
    """Counts the beats of a span as its events pass, for a one-line summary."""

    stretch: RenderSpan
    beats: int = 0
    arrested: bool = False

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Beat):
                self.beats += self.stretch.start <= event.t < self.stretch.end
            elif isinstance(event, Episode) and event.label in ("vf", "asystole"):
                self.arrested |= event.t < self.stretch.end and event.end > self.stretch.start
            yield event

    def __str__(self) -> str:
        return f"{self.beats} beats" if self.beats else "no heartbeat" if self.arrested else NO_SIGNAL


def events_for(
    reader: ChunkedSignal,
    stretch: RenderSpan,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Iterator[Event]:
    """The events of a stretch and its lead-in. `settings` holds each stage's by its name."""
    rate = reader.signal.rate
    first, stop = int(max(stretch.start - LEAD_IN_S, 0) * rate), math.ceil((stretch.end + LEAD_OUT_S) * rate)
    size = min(
        round(STEP_S * rate), STEP_VALUES // len(reader.signal.channels) if reader.signal.channels else stop
    )
    try:
        pipeline = Pipeline(reader.signal, settings, start=first)
    except ValueError as error:
        raise CardiobusError(f"{reader.name}: {error}") from error

    def chunks() -> Iterator[Chunk]:
        for chunk in reader.chunks(size, first, stop):
            yield chunk
            progress((pipeline.position - first) / (stop - first))

    return pipeline.run(chunks())


def notes_of(events: Iterable[Event], stretch: RenderSpan, tuning: Tuning) -> Iterator[Note]:
    design = design_for(tuning, plugins.load)
    if isinstance(design, Stethoscope):
        raise CardiobusError("The sound stethoscope is live only. For a file, use `cardiobus denoise`.")
    return compose(events, design, stretch.start, stretch.end, stretch.speed)


def render(events: Iterable[Event], stretch: RenderSpan, tuning: Tuning) -> Iterator[Samples]:
    """Blocks of stereo frames. `events` are in order, and best begin `LEAD_IN_S` before the stretch."""
    sample = load_sample(tuning.sample) if isinstance(tuning, TuningWithSample) and tuning.sample else None
    return synthesise(notes_of(events, stretch, tuning), stretch.heard_s, sample)


def write(
    path: Path, events: Iterable[Event], stretch: RenderSpan, tuning: Tuning, scsynth: bool = False
) -> None:
    """The suffix chooses the format."""
    from ..sound.outputs import audio_file, midi, supercollider

    suffix, allowed = path.suffix.lower(), AUDIO_SUFFIXES + (() if scsynth else MIDI_SUFFIXES)
    if suffix not in allowed or path.is_dir():
        raise CardiobusError(f"{path} names no sound file. End its name in one of: {', '.join(allowed)}.")
    if suffix == ".wav" and stretch.heard_s > audio_file.LONGEST_WAV_S:
        raise CardiobusError(
            f"WAV holds {audio_file.LONGEST_WAV_S / 3600:.1f} hours, not {stretch.heard_s / 3600:.1f}. "
            "Write .flac, or give a --speed or a --duration."
        )
    with replacing(path) as draft:
        if suffix in MIDI_SUFFIXES:
            midi.write_midi(draft, notes_of(events, stretch, tuning))
        elif scsynth:
            supercollider.render(draft, notes_of(events, stretch, tuning), stretch.heard_s)
        else:
            audio_file.write_audio(draft, render(events, stretch, tuning))
