"""Recordings in the formats of other programs. See docs/export.md."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...errors import CardiobusError
from ..events import write_events
from ..recording import is_recording
from ..recording.stretch import Stretch
from . import edf, run_csv, text, wav, wfdb_record, xdf
from .result import ExportResult
from .whole_run import WholeRun


def _events(stretch: Stretch, path: Path) -> ExportResult:
    write_events(path, stretch.published())
    return ExportResult([path])


class Format(NamedTuple):
    suffix: str
    write: Callable[[Stretch, Path], ExportResult]
    needs_samples: bool = False


FORMATS = {
    "events": Format(".jsonl", _events),
    "wfdb": Format(".hea", wfdb_record.write),
    "edf": Format(".edf", edf.write, needs_samples=True),
    "csv": Format(".csv", text.write_csv),
    "rr": Format(".txt", text.write_rr),
    "nn": Format(".txt", text.write_nn),
    "wav": Format(".wav", wav.write, needs_samples=True),
}


RUN_FORMATS = {"xdf": (".xdf", xdf.write), "csv-all": (".csv", run_csv.write)}
"""The formats that hold all recordings of a run in one file, each with its suffix and its writer."""


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise CardiobusError(
            f"There is no format {name!r}. Choose one of: {', '.join(FORMATS | RUN_FORMATS)}."
        )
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
    if format == "events" and stretch.corrections:
        written.notes.append("These are the events as published, without the recording's corrections.")
    written.notes += _notes(stretch, corrected=format != "events")
    return written


def export_run(run: WholeRun, format: str, path: Path) -> ExportResult:
    spare_recordings(path)
    written = RUN_FORMATS[format][1](run, path)
    for part in run.parts:
        written.notes += [f"{part.stretch.recording.path.stem}: {note}" for note in _notes(part.stretch)]
    written.notes += run.notes
    return written


def _notes(stretch: Stretch, corrected: bool = True) -> list[str]:
    notes = [stretch.corrections.statement()] if corrected and stretch.corrections else []
    if stretch.recording.damaged:
        notes.append("The recording is damaged in places. What could not be read counts as lost.")
    return notes
