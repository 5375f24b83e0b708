"""Rows of numbers with random access, and the same rows with their gaps filled in."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import NamedTuple

import numpy as np

from .contents import Column, UnreadableFile, Values, Waveform, block_rows

IN_MEMORY = 8 << 20
BRIDGED_S = 0.02


class Rows(NamedTuple):
    """A table on disk or in memory. `read(first, stop)` gives those rows; both lie within `length`."""

    length: int
    width: int
    read: Callable[[int, int], Values]

    def blocks(self) -> Iterator[Values]:
        size = block_rows(self.width)
        return (self.read(i, min(i + size, self.length)) for i in range(0, self.length, size))

    def select(self, columns: Sequence[int]) -> "Rows":
        return Rows(self.length, len(columns), lambda first, stop: self.read(first, stop)[:, list(columns)])


def in_memory(values: Values) -> Rows:
    return Rows(len(values), values.shape[1], lambda first, stop: values[first:stop])


def interleaved(path: Path, coding: str, width: int, offset: int = 0) -> Rows:
    """The whole rows of a binary file, from byte `offset` on."""
    row_bytes = np.dtype(coding).itemsize * width

    def read(first: int, stop: int) -> Values:
        values = np.fromfile(path, coding, (stop - first) * width, offset=offset + first * row_bytes)
        return values.reshape(-1, width)

    return Rows(max(path.stat().st_size - offset, 0) // row_bytes, width, read)


class Spool:
    """A nameless temporary file for what is costly to parse, so that memory stays flat."""

    def __init__(self, width: int) -> None:
        self._file, self._lock = SpooledTemporaryFile(IN_MEMORY), Lock()  # noqa: SIM115
        self._width, self._length = width, 0
        weakref.finalize(self, self._file.close)

    def add(self, block: Values) -> None:
        try:
            self._file.write(np.ascontiguousarray(block, np.float64).tobytes())
        except OSError as error:
            raise no_room(error) from error
        self._length += len(block)

    def rows(self) -> Rows:
        return Rows(self._length, self._width, self._read)

    def _read(self, first: int, stop: int) -> Values:
        with self._lock:
            self._file.seek(first * 8 * self._width)
            return np.frombuffer(self._file.read((stop - first) * 8 * self._width)).reshape(-1, self._width)


def spooled(blocks: Iterable[Values], width: int) -> Rows:
    spool = Spool(width)
    for block in blocks:
        spool.add(block)
    return spool.rows()


def no_room(error: OSError) -> UnreadableFile:
    return UnreadableFile(f"no room to unpack it ({error.strerror}). Set TMPDIR to a larger disk.")


class Gaps(NamedTuple):
    """Missing samples: `sizes[i]` of them before `rows[i]`, in rising order."""

    rows: Values = np.zeros(0, np.int64)
    sizes: Values = np.zeros(0, np.int64)


class GappedRows:
    """Rows at their places in time. A gap is NaN, unless it is too short to hide a beat."""

    def __init__(self, rows: Rows, gaps: Gaps, rate: float | None) -> None:
        self.rows, self.gaps, self.rate = rows, gaps, rate
        self.bridged = int(BRIDGED_S * (rate or 0))
        self.shifts = np.concatenate([[0], np.cumsum(gaps.sizes)])
        self.resumes = gaps.rows + self.shifts[1:]
        self.length = rows.length + int(self.shifts[-1])

    def notes(self) -> list[str]:
        short = self.gaps.sizes <= self.bridged
        notes = []
        if not short.all():
            notes.append(f"gaps in its times: {np.sum(~short)}, of {self.gaps.sizes[~short].sum()} samples")
        if short.any():
            notes.append(f"holes of up to {1000 * BRIDGED_S:g} ms bridged with a line: {short.sum()}")
        return notes

    def waveform(self, format: str, columns: list[Column], scales: Sequence[float] | None = None) -> Waveform:
        """The rows' last columns, each multiplied by its scale."""
        skipped, factors = self.rows.width - len(columns), np.array(scales or [1.0] * len(columns))

        def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
            for block in self.blocks([i + skipped for i in wanted], start):
                yield block * factors[list(wanted)] if scales else block

        return Waveform(format, self.rate, columns, self.length, blocks, notes=self.notes())

    def place(self, rows: Values) -> Values:
        return np.asarray(rows + self.shifts[np.searchsorted(self.gaps.rows, rows, "right")])

    def blocks(self, columns: Sequence[int], start: int) -> Iterator[Values]:
        size = block_rows(self.rows.width)
        for first in range(start, self.length, size):
            stop = min(first + size, self.length)
            if len(self.gaps.rows):
                yield self._with_gaps(columns, first, stop)
            else:
                yield self.rows.read(first, stop)[:, columns]

    def _row_from(self, place: int) -> int:
        """The first row at or after a place."""
        passed = int(np.searchsorted(self.resumes, place, "right"))
        row = place - int(self.shifts[passed])
        return min(row, int(self.gaps.rows[passed])) if passed < len(self.gaps.rows) else row

    def _with_gaps(self, columns: Sequence[int], first: int, stop: int) -> Values:
        low, high = max(self._row_from(first) - 1, 0), min(self._row_from(stop) + 1, self.rows.length)
        values, places = self.rows.read(low, high)[:, columns], self.place(np.arange(low, high))
        wanted = np.arange(first, stop)
        after = np.searchsorted(places, wanted)
        block = values[after].astype(np.float64)
        inside = np.flatnonzero(places[after] != wanted)
        after = after[inside]
        span = (places[after] - places[after - 1])[:, None]
        with np.errstate(invalid="ignore"):
            slope = (block[inside] - values[after - 1]) / span
            line = block[inside] - slope * (places[after] - wanted[inside])[:, None]
        block[inside] = np.where(span - 1 <= self.bridged, line, np.nan)
        return block
