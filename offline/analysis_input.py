"""What an analysis reads: a stretch of a file or an array, or of a recording with its stored events."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..formats.recording.corrected import Corrections
from ..formats.recording.stretch import Stretch
from ..heart.events import Event
from ..heart.signal import Chunk, Signal

STEP_S, STEP_VALUES = 600.0, 1 << 19


@dataclass
class AnalysisInput:
    """Samples `first` to `stop`. `stored_events` gives events that need not be found again."""

    name: str
    subject: str
    signal: Signal
    first: int
    stop: int
    read: Callable[[int, int, int], Iterator[Chunk]]
    started: float | None
    notes: list[str]
    stored_events: Callable[[], Iterator[Event]] | None = None
    corrections: Corrections = field(default_factory=Corrections)
    sensor: str = ""

    @classmethod
    def of_signal(
        cls, reader: ChunkedSignal, name: str, start: float | None, duration: float | None
    ) -> "AnalysisInput":
        rate = reader.signal.rate
        if not (0 <= (start or 0) < math.inf and (duration is None or 0 < duration < math.inf)):
            raise CardiobusError("The start must be 0 or more, and the duration above 0.")
        first = round((start or 0) * rate)
        stop = first + (reader.finite_length if duration is None else max(1, round(duration * rate)))
        if reader.length is not None:
            if first >= reader.length:
                raise CardiobusError(f"It ends at {reader.duration:g} s. Give an earlier start.")
            stop = min(stop, reader.length)
        return cls(
            _printable(name), _printable(reader.name), reader.signal, first, stop, reader.chunks,
            reader.started, reader.notes,
        )  # fmt: skip

    @classmethod
    def of_recording(cls, path: Path, start: float | None, duration: float | None) -> "AnalysisInput":
        stretch = Stretch(path, start, duration)
        header, corrections = stretch.header, stretch.corrections

        def read(size: int, first: int, stop: int) -> Iterator[Chunk]:
            return map(Chunk, stretch.recording.blocks(size, first, stop))

        notes = [f"Recorded from {header.source or 'a stream'}.", *filter(None, [corrections.statement()])]
        return cls(
            _printable(path.name), header.subject, stretch.signal, stretch.first, stretch.stop, read,
            header.started, notes, stretch.findings, corrections, header.sensor,
        )  # fmt: skip

    @property
    def start(self) -> float:
        return self.first / self.signal.rate

    @property
    def end(self) -> float:
        return self.stop / self.signal.rate

    def chunks(self, progress: Callable[[float], None] = lambda share: None) -> Iterator[Chunk]:
        size = round(STEP_S * self.signal.rate)
        if self.signal.channels:
            size = min(size, STEP_VALUES // len(self.signal.channels))
        position = self.first
        for chunk in self.read(size, self.first, self.stop):
            yield chunk
            position += len(chunk.samples)
            progress((position - self.first) / (self.stop - self.first))
        self.stop = position  # A file may hold less than its header says.


def _printable(name: str) -> str:
    """A file's name need not be valid UTF-8, but JSON and HTML must."""
    return os.fsencode(name).decode("utf-8", "replace")
