"""Text for spreadsheets and HRV programs: the samples as CSV, and the intervals as a list."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ...atomic import replacing
from ...errors import CardiobusError
from ...heart.beat_table import BeatTable
from ...heart.events import Beat, BeatClass
from ..recording.stretch import Stretch
from ..result_tables import spreadsheet_safe
from .annotations import annotations
from .result import ExportResult


def write_csv(stretch: Stretch, path: Path) -> ExportResult:
    beside = path.with_name(f"{path.stem}.annotations.csv")
    with replacing(path) as table, replacing(beside) as notes:
        with table.open("w", encoding="utf-8", newline="") as file:
            (_write_samples if stretch.signal.channels else _write_intervals)(stretch, file)
        with notes.open("w", encoding="utf-8", newline="") as file:
            rows = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            rows.writerow(["time_s", "end_s", "type", "text"])
            rows.writerows(
                [round(a.t, 4), round(a.end, 4), a.kind, spreadsheet_safe(a.text)]
                for a in annotations(stretch)
            )
    return ExportResult([path, beside])


def _write_samples(stretch: Stretch, file: TextIO) -> None:
    names = [spreadsheet_safe(f"{c.name} ({c.unit})" if c.unit else c.name) for c in stretch.signal.channels]
    csv.writer(file, lineterminator="\n").writerow(["time_s", *names])
    line, done = "%.6f" + ",%.7g" * len(names) + "\n", 0
    for block in stretch.blocks():
        times = np.arange(done, done + len(block)) / stretch.rate
        values = np.column_stack([times, np.where(np.isfinite(block), block, np.nan)])
        file.write((line * len(block) % tuple(values.ravel().tolist())).replace("nan", ""))
        done += len(block)


def _write_intervals(stretch: Stretch, file: TextIO) -> None:
    file.write("time_s,rr_ms\n")
    for beat in _beats(stretch):
        if beat.rr is not None:
            file.write(f"{beat.t - stretch.start:.4f},{1000 * beat.rr:.1f}\n")


def write_rr(stretch: Stretch, path: Path) -> ExportResult:
    count = breaks = from_pulse = 0
    broken = False
    with replacing(path) as temporary, temporary.open("w") as file:
        for beat in _beats(stretch):
            if beat.rr is not None:
                file.write(f"{1000 * beat.rr:.1f}\n")
                count, breaks = count + 1, breaks + (broken and count > 0)
                from_pulse += beat.sensor is not None
            broken = beat.rr is None
        if not count:
            raise CardiobusError("There is no usable interval there. Choose another recording or stretch.")
    note = f"The list runs on across {breaks} stretch{'es' * (breaks > 1)} of lost or unusable signal."
    notes = [note] if breaks else []
    if from_pulse and stretch.signal.columns("ecg"):
        notes.append(
            f"The pulse gave {from_pulse} of the {count} intervals, in place of the ECG. "
            "The format nn leaves them out."
        )
    return ExportResult([path], notes)


def write_nn(stretch: Stretch, path: Path) -> ExportResult:
    """The list of normal intervals alone: those that HRV is measured on."""
    table = BeatTable(bool(stretch.signal.columns("ecg")), stretch.corrections.confirmed)
    for event in stretch.events([Beat, BeatClass]):
        table.add(event)
    lengths, left_out = table.intervals().normal()[1], table.intervals().left_out(stretch.end - stretch.start)
    if not len(lengths):
        raise CardiobusError("There is no normal interval there. Use rr, or choose another stretch.")
    with replacing(path) as temporary:
        np.savetxt(temporary, lengths, "%.1f")
    note = (
        f"{left_out['intervals']} intervals ({left_out['percent']:.1f} %) are left out, and the list runs on."
    )
    return ExportResult([path], [note])


def _beats(stretch: Stretch) -> Iterator[Beat]:
    return (event for event in stretch.events([Beat]) if isinstance(event, Beat))
