"""A whole run as one CSV: every sensor's channels, beats and markers on a common axis of time."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...atomic import replacing
from ...heart.events import Beat
from ...heart.signal import RR_TICKS, Floats
from ..result_tables import spreadsheet_safe
from .annotations import beats, remarks
from .result import ExportResult
from .whole_run import RunPart, WholeRun

ROWS_AT_ONCE = 1 << 14
SAME_RATE = 0.03
"""A sensor whose clock is within this share of the bus's keeps its nominal rate."""

EVENT_COLUMNS = ("beat", "rr_ms", "marker")
Cells = NDArray[Any]


def write(run: WholeRun, path: Path) -> ExportResult:
    """Rows in which no sensor has anything are left out."""
    sampled = [_rate_on_bus(part) for part in run.parts if part.stretch.signal.channels]
    rate, titles, places = max(sampled, default=RR_TICKS), ["time_s"], {}
    for part in run.parts:
        if part.name not in places:
            places[part.name] = len(titles)
            channels = [f"{c.name} ({c.unit})" if c.unit else c.name for c in part.stretch.signal.channels]
            titles += [spreadsheet_safe(f"{part.name}: {title}") for title in (*channels, *EVENT_COLUMNS)]
    writers = [_PartColumns(part, run.begins, rate, places[part.name]) for part in run.parts]
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        table, first = csv.writer(file, lineterminator="\n"), 0
        table.writerow(titles)
        while writers := [each for each in writers if each.stop > first]:
            first = max(first, min(each.first for each in writers))
            cells = np.full((ROWS_AT_ONCE, len(titles)), "", object)
            for each in writers:
                each.fill(cells, first)
            used = np.flatnonzero((cells != "").any(axis=1))
            cells[used, 0] = [f"{t:.6f}" for t in ((first + used) / rate).tolist()]
            table.writerows(cells[used].tolist())
            first += ROWS_AT_ONCE
    note = f"Time 0 is Unix time {run.begins:.3f}. Signals are interpolated linearly to {rate:g} Hz."
    return ExportResult([path], [note])


def _rate_on_bus(part: RunPart) -> float:
    measured = part.stretch.length / (part.ends - part.begins)
    return (
        part.stretch.rate if abs(measured / part.stretch.rate - 1) < SAME_RATE else float(f"{measured:.3g}")
    )


class _PartColumns:
    """Fills one recording's columns, from `place` on, in rows `first` to `stop` of the table."""

    def __init__(self, part: RunPart, zero: float, rate: float, place: int) -> None:
        self._part, self._zero, self._rate, self._place = part, zero, rate, place
        self.first, self.stop = max(0, self._row(part.stretch.start)), self._row(part.stretch.end) + 1
        self._events = list(map(_EventsByRow, self._event_columns()))

    def _row(self, t: float) -> int:
        return round((float(self._part.time.clock(t)) - self._zero) * self._rate)

    def _event_columns(self) -> Iterator[Iterator[tuple[int, str]]]:
        stretch = self._part.stretch
        yield ((self._row(stretch.start + each.t), each.text) for each in beats(stretch))
        found = stretch.events([Beat])
        yield ((self._row(e.t), f"{1000 * e.rr:.1f}") for e in found if isinstance(e, Beat) and e.rr)
        marks = [each for each in remarks(stretch) if each.kind in ("marker", "note")]
        yield ((self._row(stretch.start + each.t), spreadsheet_safe(each.text)) for each in marks)

    def fill(self, cells: Cells, first: int) -> None:
        """`cells` are the table's rows from `first` on."""
        width = len(self._part.stretch.signal.channels)
        rows = np.arange(max(first, self.first), min(first + len(cells), self.stop))
        if width and len(rows):
            for column, values in enumerate(self._interpolated(rows).T, self._place):
                known = np.isfinite(values)
                cells[rows[known] - first, column] = [f"{value:.6g}" for value in values[known].tolist()]
        for column, events in enumerate(self._events, self._place + width):
            for row, text in events.before(first + len(cells)):
                cell = max(row - first, 0), column
                cells[cell] = f"{cells[cell]}; {text}" if cells[cell] else text

    def _interpolated(self, rows: NDArray[np.int64]) -> Floats:
        stretch = self._part.stretch
        # The clock holds a microsecond or so, which must not make a sample a mix of two.
        places = np.round(self._part.time.signal_time(self._zero + rows / self._rate) * stretch.rate, 2)
        low, high = math.floor(places[0]), math.ceil(places[-1]) + 1
        samples, at = stretch.recording.samples(low, high).astype(float), np.arange(low, high)
        samples[(at < stretch.first) | (at >= stretch.stop)] = np.nan
        below, above = samples[np.floor(places).astype(int) - low], samples[np.ceil(places).astype(int) - low]
        return np.asarray(below + (above - below) * (places % 1)[:, None])


class _EventsByRow:
    """Texts in order of their rows, to be taken block by block."""

    def __init__(self, events: Iterator[tuple[int, str]]) -> None:
        self._events, self._next = events, next(events, None)

    def before(self, row: int) -> Iterator[tuple[int, str]]:
        while self._next and self._next[0] < row:
            yield self._next
            self._next = next(self._events, None)
