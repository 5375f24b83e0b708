"""BIOPAC's `.acq` files, through bioread."""

import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import bioread
import numpy as np

from .common import names
from .common.contents import (
    BoundedFile,
    Column,
    FileMarker,
    ReadOptions,
    UnreadableFile,
    Values,
    Waveform,
    block_rows,
    check_unpacked,
)
from .common.rows import Rows, Spool

MAX_DIVIDER = 1 << 16
PIECE = 1 << 20


def load(path: Path, request: ReadOptions) -> Waveform:
    """At the rate of the leading channel. One of another rate gives its nearest sample."""
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    with BoundedFile(path) as file:
        reader = bioread.reader.Reader.read_headers(file)
        if not reader.datafile or not reader.datafile.channels:
            raise UnreadableFile("its header is damaged or of an unknown version. Export it as text.")
        channels = reader.datafile.channels
        _check(channels, path.stat().st_size)
        spools = [Spool(1) for _ in channels]
        for number, digital in (_unpacked if reader.is_compressed else _streamed)(reader, file):
            spools[number].add(digital * channels[number].raw_scale_factor + channels[number].raw_offset)
    stored = [spool.rows() for spool in spools]
    columns = [Column(channel.name, channel.units) for channel in channels]
    lead = names.leading(columns, [channel.samples_per_second for channel in channels], request)
    length, divider = stored[lead].length, channels[lead].frequency_divider

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        size = max(block_rows(len(wanted)) // divider, 1)
        for first in range(start, length, size):
            ticks = np.arange(first, min(first + size, length)) * divider
            yield np.column_stack([_at(stored[i], ticks // channels[i].frequency_divider) for i in wanted])

    found = Waveform("BIOPAC", float(f"{channels[lead].samples_per_second:.9g}"), columns, length, blocks)
    found.notes += ["cut short: it is read up to there"] * (length < channels[lead].point_count)
    _add_markers(found, reader.datafile.event_markers or [], divider)
    return found


def _check(channels: list[Any], size: int) -> None:
    dividers = [channel.frequency_divider for channel in channels]
    if (
        min(dividers) < 1
        or math.lcm(*dividers) > MAX_DIVIDER
        or min(each.point_count for each in channels) < 0
    ):
        raise UnreadableFile("its header gives impossible rates or lengths. Copy it again.")
    check_unpacked(sum(channel.data_length for channel in channels), size)


def _streamed(reader: Any, file: IO[bytes]) -> Iterator[tuple[int, Values]]:
    try:
        for buffers in reader.stream():
            yield from enumerate(each.buffer.astype(np.float64) for each in buffers)
    except ValueError:  # The file ends before its samples do.
        return


def _unpacked(reader: Any, file: IO[bytes]) -> Iterator[tuple[int, Values]]:
    """bioread would unpack a channel at once, and to any size."""
    if not reader.channel_compression_headers:
        raise UnreadableFile("it is compressed, and cut short or damaged. Copy it again.")
    for number, header in enumerate(reader.channel_compression_headers):
        channel, unpacker = reader.datafile.channels[number], zlib.decompressobj()
        file.seek(header.compressed_data_offset)
        packed = file.read(header.compressed_data_len)
        for _ in range(0, channel.data_length, PIECE):
            data, packed = unpacker.decompress(packed, PIECE), unpacker.unconsumed_tail
            yield (
                number,
                np.frombuffer(data, channel.dtype, len(data) // channel.sample_size).astype(np.float64),
            )


def _at(rows: Rows, places: Values) -> Values:
    values, inside = np.full(len(places), np.nan), places[places < rows.length]
    if len(inside):
        values[: len(inside)] = rows.read(int(inside[0]), int(inside[-1]) + 1)[inside - inside[0], 0]
    return values


def _add_markers(waveform: Waveform, markers: list[Any], divider: int) -> None:
    """Some versions count from a later zero. The mark of the first segment then lies before it."""
    ticks = np.array([marker.sample_index for marker in markers], np.int64).astype(np.int32)
    zero = min(int(ticks[0]), 0) if markers else 0
    waveform.markers = [
        FileMarker((int(tick) - zero) / divider, marker.text or marker.type or "marker")
        for tick, marker in zip(ticks, markers, strict=True)
    ]
    if markers and ticks[0] == zero and markers[0].date_created_utc:
        waveform.started = markers[0].date_created_utc.timestamp()
