"""Recordings in the formats of other programs. See docs/export.md."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...errors import CardiobusError
from ..events import write_events
from ..recording import is_recording
from ..recording.stretch import Stretch
from . import edf, tables, wav, wfdb_record
from .result import ExportResult


def _events(stretch: Stretch, path: Path) -> ExportResult:
    write_events(path, stretch.events())
    return ExportResult([path])


class Format(NamedTuple):
    suffix: str
    write: Callable[[Stretch, Path], ExportResult]
    needs_samples: bool = False


FORMATS = {
    "events": Format(".jsonl", _events),
    "wfdb": Format(".hea", wfdb_record.write),
    "edf": Format(".edf", edf.write, needs_samples=True),
    "csv": Format(".csv", tables.write_csv),
    "rr": Format(".txt", tables.write_rr),
    "wav": Format(".wav", wav.write, needs_samples=True),
}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise CardiobusError(f"There is no format {name!r}. Choose one of: {', '.join(FORMATS)}.")
    return FORMATS[name]


def spare_recordings(path: Path) -> None:
    if path.is_file() and is_recording(path):
        raise CardiobusError(f"{path} is a recording, and would be lost. Choose another --out.")


def export(stretch: Stretch, format: str, path: Path) -> ExportResult:
    """Write a stretch to `path`, and to files beside it where the format has several."""
    chosen, name = format_named(format), stretch.recording.path.stem
    spare_recordings(path)
    if chosen.needs_samples and not stretch.signal.channels:
        raise CardiobusError(f"{name} has intervals, but no signal for {format}. Use rr, csv or wfdb.")
    if format != "events" and not stretch.length:
        raise CardiobusError(f"{name} has no samples there. Choose another recording or stretch.")
    written = chosen.write(stretch, path)
    if stretch.recording.damaged:
        written.notes.append("The recording is damaged in places. What could not be read counts as lost.")
    return written
