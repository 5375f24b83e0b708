"""A file or the simulator, cut into blocks and given out at its speed."""

import time

from msgspec.structs import replace

from ...formats.chunked_signal import ChunkedSignal
from ...heart.signal import Chunk

MAX_BLOCK_BYTES = 2**16
FLAT_OUT_BLOCK_S = 5.0
MAX_ARREARS_S = 0.5
"""Playback that has fallen further behind, as when it waited for a stage, does not rush to catch up."""


class Playback:
    """Plays samples `first` + `position` up to `stop`, with times counted from `first`."""

    def __init__(
        self, reader: ChunkedSignal, first: int, position: int, stop: int | None, speed: float, block_s: float
    ) -> None:
        self._rate, self._first, self._speed = reader.signal.rate, first, speed
        row_bytes = 4 * max(1, len(reader.signal.channels))
        rows = round(self._rate * (block_s * speed or FLAT_OUT_BLOCK_S))
        rows = max(1, min(rows, MAX_BLOCK_BYTES // row_bytes))
        self.block_bytes = rows * row_bytes
        self._chunks = reader.chunks(rows, first + position, stop)
        self.due, self._stagger_s = 0.0, 0.0

    def stagger(self, seconds: float) -> None:
        """Sources that start together would otherwise send all their blocks at the same instants."""
        self._stagger_s = seconds

    def next(self) -> Chunk | None:
        """The next block, or None at the end. `due` is then the monotonic time for the one after."""
        chunk = next(self._chunks, None)
        if chunk is None:
            return None
        if time.monotonic() - self.due > MAX_ARREARS_S:
            self.due = time.monotonic() + self._stagger_s
        self.due += len(chunk.samples) / self._rate / self._speed if self._speed else 0
        shift = self._first / self._rate
        return Chunk(
            chunk.samples, [replace(e, t=e.t - shift, decided=e.decided - shift) for e in chunk.events]
        )
