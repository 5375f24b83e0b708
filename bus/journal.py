"""The journal: the recent frames of one stream, on disk and within a bound unless a reader is behind."""

import math
import os
import shutil
import struct
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from zlib import crc32

SEGMENT_BYTES = 2**19
RESERVE_BYTES = 500_000_000
"""A journal outgrows its bound only while so much of the disk stays free."""
_HEADER = struct.Struct("<qII")  # sequence number, length, checksum


def _checksum(seq: int, message: bytes) -> int:
    return crc32(message, crc32(seq.to_bytes(8, signed=True)))


def pack_record(seq: int, message: bytes) -> bytes:
    return _HEADER.pack(seq, len(message), _checksum(seq, message)) + message


def read_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Stops at a record that a kill or a power cut tore."""
    offset = 0
    while offset + _HEADER.size <= len(data):
        seq, length, checksum = _HEADER.unpack_from(data, offset)
        offset += _HEADER.size + length
        message = data[offset - length : offset]
        if not length or offset > len(data) or _checksum(seq, message) != checksum:
            return
        yield seq, message


class _Segment:
    """A file of records. Once the disk refuses one, the rest stay in memory."""

    def __init__(self, path: Path, size: int = 0) -> None:
        self.path, self.first, self.size = path, int(path.stem), size
        self.overflow = bytearray()
        self._file: int | None = None

    def append(self, record: bytes) -> None:
        self.size += len(record)
        self.overflow += record[0 if self.overflow else self._write(record) :]

    def _write(self, record: bytes) -> int:
        try:
            if self._file is None:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            return os.write(self._file, record)
        except OSError:
            return 0

    def records(self) -> Iterator[tuple[int, bytes]]:
        with suppress(OSError):
            return read_records(self.path.read_bytes() + self.overflow)
        return read_records(bytes(self.overflow))

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None


class Journal:
    """Survives kill -9. A record holds one or more frames, and bears the sequence number of the last.

    `next` is the sequence number after the newest record, which is `last`. The frames from `keep_from` on,
    which some reader still needs, are kept beyond `max_bytes` while the disk has room.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder, self.max_bytes = folder, max_bytes
        self._segments = deque(_Segment(path, path.stat().st_size) for path in sorted(folder.glob("*.log")))
        self._open: _Segment | None = None
        self.next, self.keep_from = 0, math.inf
        self.has_room = self._measure_room()
        self.last: bytes | None = None
        while self._segments and self.last is None:
            for seq, message in self._segments[-1].records():
                self.next, self.last = seq + 1, message
            if self.last is None:
                self._segments.pop().path.unlink()

    @property
    def in_memory(self) -> bool:
        return bool(self._open and self._open.overflow)

    def append(self, seq: int, message: bytes) -> None:
        if self._open is None or self._open.size >= SEGMENT_BYTES:
            self._open = self._start_segment(seq)
        self._open.append(pack_record(seq, message))
        self.next, self.last = seq + 1, message

    def _start_segment(self, seq: int) -> _Segment:
        self.close()
        size, self.has_room = sum(s.size for s in self._segments) + SEGMENT_BYTES, self._measure_room()
        while len(self._segments) > 1 and size > self.max_bytes:
            if self.has_room and self._segments[1].first > self.keep_from:
                break
            size -= self._segments[0].size
            self._segments.popleft().path.unlink(missing_ok=True)
            self.has_room = self._measure_room()
        self._segments.append(_Segment(self.folder / f"{seq:016d}.log"))
        return self._segments[-1]

    def _measure_room(self) -> bool:
        existing = next(folder for folder in (self.folder, *self.folder.parents) if folder.exists())
        is_on_disk = not (self._segments and self._segments[-1].overflow)
        return is_on_disk and shutil.disk_usage(existing).free > RESERVE_BYTES

    def since(self, wanted: int) -> Iterator[bytes]:
        """The records from `wanted` on, or from the oldest that is left after it."""
        segments = list(self._segments)
        holder = max((i for i, segment in enumerate(segments) if segment.first <= wanted), default=0)
        for segment in segments[holder:]:
            yield from (message for seq, message in segment.records() if seq >= wanted)

    def close(self) -> None:
        if self._open:
            self._open.close()
            self._open = None

    def delete(self) -> None:
        self.close()
        shutil.rmtree(self.folder, ignore_errors=True)
