"""A file or the simulator, cut into blocks and given out at its speed."""

import time
from collections.abc import Iterator

from msgspec.structs import replace

from ...formats.reader import Reader
from ...heart.signal import Chunk

MAX_BLOCK_BYTES = 2**16
FLAT_OUT_BLOCK_S = 5.0
MAX_ARREARS_S = 0.5
"""Playback that has fallen further behind, as when it waited for a stage, does not rush to catch up."""


class Playback:
    """Plays samples `first` + `position` up to `stop`, with times counted from `first`."""

    def __init__(
        self, reader: Reader, first: int, position: int, stop: int | None, speed: float, block_s: float
    ) -> None:
        self._rate, self._first, self._stop, self._speed = reader.signal.rate, first, stop, speed
        self._position = first + position
        row_bytes = 4 * max(1, len(reader.signal.channels))
        rows = round(self._rate * (block_s * speed or FLAT_OUT_BLOCK_S))
        self._rows = max(1, min(rows, MAX_BLOCK_BYTES // row_bytes))
        self.block_bytes = self._rows * row_bytes
        self._chunks: Iterator[Chunk] = reader.chunks(self._rows, self._position)
        self.due = 0.0

    def next(self) -> Chunk | None:
        """The next block, or None at the end. `due` is then the monotonic time for the one after."""
        room = self._rows if self._stop is None else min(self._rows, self._stop - self._position)
        chunk = next(self._chunks, None) if room > 0 else None
        if chunk is None:
            return None
        samples = chunk.samples[:room]
        self._position += len(samples)
        if time.monotonic() - self.due > MAX_ARREARS_S:
            self.due = time.monotonic()
        self.due += len(samples) / self._rate / self._speed if self._speed else 0
        shift = self._first / self._rate
        events = [
            replace(event, t=event.t - shift, decided=event.decided - shift)
            for event in chunk.events
            if len(samples) == len(chunk.samples) or round(event.decided * self._rate) < self._position
        ]
        return Chunk(samples, events)
