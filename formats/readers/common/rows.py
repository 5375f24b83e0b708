"""Rows of numbers with random access, and the same rows with their gaps filled in."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import NamedTuple

import numpy as np

from .contents import UnreadableFile, Values, block_rows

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


def spooled(blocks: Iterable[Values], width: int) -> Rows:
    """Keep what is costly to parse in a nameless temporary file, so that memory stays flat."""
    file, lock = SpooledTemporaryFile(IN_MEMORY), Lock()  # noqa: SIM115
    row_bytes, length = 8 * width, 0

    def read(first: int, stop: int) -> Values:
        with lock:
            file.seek(first * row_bytes)
            return np.frombuffer(file.read((stop - first) * row_bytes)).reshape(-1, width)

    weakref.finalize(read, file.close)
    for block in blocks:
        try:
            file.write(np.ascontiguousarray(block, np.float64).tobytes())
        except OSError as error:
            raise UnreadableFile(
                f"no room to unpack it ({error.strerror}). Set TMPDIR to a larger disk."
            ) from error
        length += len(block)
    return Rows(length, width, read)


class Gaps(NamedTuple):
    """Missing samples: `sizes[i]` of them before `rows[i]`, in rising order."""

    rows: Values = np.zeros(0, np.int64)
    sizes: Values = np.zeros(0, np.int64)


class GappedRows:
    """Rows at their places in time. A gap is NaN, unless it is too short to hide a beat."""

    def __init__(self, rows: Rows, gaps: Gaps, rate: float | None) -> None:
        self.rows, self.gaps = rows, gaps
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
