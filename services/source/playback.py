"""A read-ahead buffer over a file or the simulator, from which blocks of any size are taken."""

import numpy as np
from msgspec.structs import replace

from ...errors import CardiobusError
from ...formats.chunked_signal import ChunkedSignal
from ...heart.events import Event
from ...runtime.block_span import MAX_BYTES

READ_AHEAD_S = 2.0


class Playback:
    """Gives samples `first` + `position` up to `stop`, with times counted from `first`.

    What could be read before an error is still given; `error` then says why it ended.
    """

    def __init__(self, reader: ChunkedSignal, first: int, position: int, stop: int | None) -> None:
        self._rate, self._shift = reader.signal.rate, first / reader.signal.rate
        self.row_bytes = 4 * len(reader.signal.channels)
        self._most_rows = max(1, MAX_BYTES // max(self.row_bytes, 4))
        self._chunk_rows = max(1, min(round(READ_AHEAD_S * self._rate), self._most_rows))
        self._chunks = reader.chunks(self._chunk_rows, first + position, stop)
        self._position, self._rows = position, 0
        self._data, self._taken = b"", 0
        self._events: list[Event] = []
        self._has_ended = False
        self.error: str | None = None

    @property
    def is_low(self) -> bool:
        return 2 * self._rows < self._chunk_rows and not self._has_ended

    def read_ahead(self) -> None:
        try:
            chunk = next(self._chunks, None)
        except (CardiobusError, OSError) as error:
            chunk, self.error = None, str(error)
        if chunk is None:
            self._has_ended = True
            return
        self._rows += len(chunk.samples)
        self._data, self._taken = self._data[self._taken :] + np.asarray(chunk.samples, "<f4").tobytes(), 0
        self._events += [
            replace(e, t=e.t - self._shift, decided=e.decided - self._shift) for e in chunk.events
        ]

    def take(self, rows: int) -> tuple[int, bytes, list[Event]]:
        """Up to so many rows, with their data and events. No rows means the end."""
        if rows > self._rows or rows > self._most_rows:
            while self._rows < min(rows, self._most_rows) and not self._has_ended:
                self.read_ahead()
            rows = min(rows, self._rows, self._most_rows)
        size = rows * self.row_bytes
        data = self._data[self._taken : self._taken + size]
        self._taken += size
        self._rows, self._position = self._rows - rows, self._position + rows
        return rows, data, self._due_events() if self._events else []

    def _due_events(self) -> list[Event]:
        waiting = [e for e in self._events if self._rows and round(e.emitted * self._rate) >= self._position]
        due, self._events = self._events[: len(self._events) - len(waiting)], waiting
        return due
