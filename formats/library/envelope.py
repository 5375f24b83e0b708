"""The lowest and highest sample in each column of a view, at any zoom.

The index keeps them for buckets of a quarter second, in tiles. Closer views come from the file itself.
"""

import math
from sqlite3 import Connection

import numpy as np

from ...heart.signal import Samples, Signal
from ..recording import Recording

BUCKET_S = 0.25
TILE_BUCKETS = 1024
BLOCK_ROWS = 1 << 17


def bucket_rows(signal: Signal) -> int:
    return max(1, round(BUCKET_S * signal.rate))


def nothing(count: int, signal: Signal) -> Samples:
    return np.full((2, count, len(signal.channels)), np.nan, np.float32)


def _fold(into: Samples, size: int, first: int, lows: Samples, highs: Samples) -> None:
    """Let rows that begin at index `first` widen `into`, which has one entry for each `size` from index 0."""
    start, stop = max(first, 0), min(first + len(lows), size * into.shape[1])
    if start < stop:
        entries = slice(start // size, math.ceil(stop / size))
        edges = np.maximum(np.arange(entries.start, entries.stop) * size - start, 0)
        for extreme, kept, rows in zip((np.fmin, np.fmax), into, (lows, highs), strict=True):
            extreme(
                kept[entries], extreme.reduceat(rows[start - first : stop - first], edges), out=kept[entries]
            )


def _tile(blob: bytes) -> Samples:
    return np.frombuffer(blob, "<f4").reshape(2, TILE_BUCKETS, -1).copy()


def store(database: Connection, recording: int, signal: Signal, runs: list[tuple[int, Samples]]) -> None:
    size, tiles = bucket_rows(signal), {}
    span = size * TILE_BUCKETS
    for first, rows in runs if signal.channels else ():
        for number in range(first // span, math.ceil((first + len(rows)) / span)):
            if number not in tiles:
                query = "SELECT extremes FROM tiles WHERE recording = ? AND tile = ?"
                row = database.execute(query, (recording, number)).fetchone()
                tiles[number] = _tile(row[0]) if row else nothing(TILE_BUCKETS, signal)
            _fold(tiles[number], size, first - number * span, rows, rows)
    database.executemany(
        "INSERT OR REPLACE INTO tiles VALUES (?, ?, ?)",
        [(recording, number, tile.astype("<f4").tobytes()) for number, tile in tiles.items()],
    )


def from_index(
    database: Connection, recording: int, signal: Signal, first: int, size: int, count: int
) -> Samples:
    """`count` columns of `size` rows from row `first`. Both are whole buckets."""
    first, size = first // bucket_rows(signal), size // bucket_rows(signal)
    columns = nothing(count, signal)
    query = "SELECT tile, extremes FROM tiles WHERE recording = ? AND tile BETWEEN ? AND ?"
    bounds = first // TILE_BUCKETS, (first + size * count) // TILE_BUCKETS
    for number, blob in database.execute(query, (recording, *bounds)):
        lows, highs = _tile(blob)
        _fold(columns, size, number * TILE_BUCKETS - first, lows, highs)
    return columns


def from_file(recording: Recording, first: int, size: int, count: int) -> Samples:
    columns = nothing(count, recording.signal)
    for number, block in enumerate(recording.blocks(BLOCK_ROWS, first, first + size * count)):
        _fold(columns, size, number * BLOCK_ROWS, block, block)
    return columns
