"""The table of contents that grows inside a recording, so that nobody has to read a long file whole.

A page is a run of chunks. A private record after it says what they hold and where the page before is.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import msgspec
import zstandard
from mcap.opcode import Opcode

from .header import Preamble
from .mcap_records import MAX_RECORD_BYTES, PREFIX, McapMessage, unpack_chunk, walk
from .messages import CURSORS, DECODERS, SAMPLES, unpack_samples

MAX_CHUNKS = 256
MAX_BYTES = 1 << 20

_OPCODE = 0x80
_MARK = b"cardiopg"
_HEAD = struct.Struct("<BQ8sQII")  # the prefix, the mark, own offset, length and CRC of the description
_SEARCH_BYTES = 1 << 20


class Extent(msgspec.Struct, array_like=True):
    """The time span of a page's events of one kind: `t` to `end`, none emitted before `emitted`."""

    t: float = math.inf
    end: float = -math.inf
    emitted: float = math.inf


class Page(msgspec.Struct):
    """The chunks between two file offsets. `previous` is the offset of the record of the page before."""

    begin: int
    end: int
    previous: int = 0
    chunks: int = 0
    size: int = 0
    counts: dict[int, int] = {}
    times_ns: tuple[int, int] | None = None
    rows: tuple[int, int] | None = None
    events: dict[str, Extent] = {}
    cursors: dict[str, int] = {}

    @property
    def full(self) -> bool:
        return self.chunks >= MAX_CHUNKS or self.size >= MAX_BYTES

    def include(self, messages: Sequence[McapMessage], names: dict[int, str], end: int) -> None:
        """Add a chunk that ends at the offset `end`."""
        self.chunks += 1
        self.end = end
        for channel, time, data in messages:
            self.size += len(data)
            self.counts[channel] = self.counts.get(channel, 0) + 1
            self.times_ns = _widen(self.times_ns, time, time)
            name = names.get(channel, "")
            if name == SAMPLES:
                first, samples = unpack_samples(data)
                self.rows = _widen(self.rows, first, first + len(samples))
            elif name == CURSORS:
                self.cursors = msgspec.json.decode(data, type=dict[str, int])
            elif name in DECODERS:
                self._include_event(name, data)

    def _include_event(self, name: str, data: bytes) -> None:
        try:
            event = DECODERS[name].decode(data)
        except msgspec.DecodeError:
            return
        extent = self.events.setdefault(name, Extent())
        extent.t = min(extent.t, event.t)
        extent.end = max(extent.end, getattr(event, "end", event.t))
        extent.emitted = min(extent.emitted, event.emitted)


def _widen(span: tuple[int, int] | None, low: int, high: int) -> tuple[int, int]:
    return (min(span[0], low), max(span[1], high)) if span else (low, high)


def chunks(file: BinaryIO, begin: int, end: int) -> Iterator[tuple[int, int, list[McapMessage]]]:
    """Offset, length and messages of each sound chunk between two offsets."""
    codec = zstandard.ZstdDecompressor()
    for offset, opcode, body in walk(file, begin, end):
        if opcode == Opcode.CHUNK and (messages := unpack_chunk(body, codec)):
            yield offset, PREFIX.size + len(body), messages


def pack_page(page: Page, summary_entries: bytes) -> bytes:
    """The record that belongs at `page.end`. It also keeps the chunks' entries for MCAP's summary."""
    description = msgspec.msgpack.encode(page)
    body = description + zstandard.ZstdCompressor(write_checksum=True).compress(summary_entries)
    length = _HEAD.size - PREFIX.size + len(body)
    return _HEAD.pack(_OPCODE, length, _MARK, page.end, len(description), zlib.crc32(description)) + body


def stored_entries(file: BinaryIO, page: Page) -> bytes | None:
    """The summary entries that `pack_page` kept. None if the page has no sound record."""
    for _, opcode, body in walk(file, page.end, page.end + MAX_RECORD_BYTES):
        try:
            *_, length, _ = _HEAD.unpack_from(bytes(PREFIX.size) + body)
            packed = body[_HEAD.size - PREFIX.size + length :]
            return zstandard.decompress(packed) if opcode == _OPCODE else None
        except (struct.error, zstandard.ZstdError):
            break
    return None


def read_pages(file: BinaryIO, preamble: Preamble, size: int) -> list[Page]:
    """All pages before the offset `size`. The last has no record yet, and may be empty."""
    pages = [_scan_back(file, preamble, size)]
    while offset := pages[-1].previous:
        found = _read_record(file, offset, size)
        pages.append(found[0] if found else _scan_back(file, preamble, offset))
    return pages[::-1]


def _scan_back(file: BinaryIO, preamble: Preamble, end: int) -> Page:
    """The page that the chunks make between the last sound page record and `end`."""
    previous, begin = _last_record(file, end) or (0, preamble.end)
    page, names = Page(begin, begin, previous), preamble.names
    for offset, length, messages in chunks(file, begin, end):
        page.include(messages, names, offset + length)
    return page


def _last_record(file: BinaryIO, end: int) -> tuple[int, int] | None:
    for stop in range(end, 0, -_SEARCH_BYTES):
        start = max(0, stop - _SEARCH_BYTES - len(_MARK))
        file.seek(start)
        window = file.read(stop - start)
        place = len(window)
        while (place := window.rfind(_MARK, 0, place)) >= 0:
            offset = start + place - PREFIX.size
            if found := _read_record(file, offset, end):
                return offset, found[1]
    return None


def _read_record(file: BinaryIO, offset: int, limit: int) -> tuple[Page, int] | None:
    """The page described at `offset`, and the end of its record; None unless that is whole and sound."""
    file.seek(max(0, offset))
    try:
        _, length, mark, own, described, crc = _HEAD.unpack(file.read(_HEAD.size))
        end = offset + PREFIX.size + length
        if (mark, own) != (_MARK, offset) or end > limit or described > length:
            return None
        description = file.read(described)
        page = msgspec.msgpack.decode(description, type=Page)
    except (struct.error, msgspec.DecodeError):
        return None
    return (page, end) if zlib.crc32(description) == crc and page.previous < offset else None
