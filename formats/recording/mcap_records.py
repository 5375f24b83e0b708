"""MCAP's framing. The mcap library writes the records; reading them here is faster and survives a cut."""

import struct
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

MAGIC = b"\x89MCAP0\r\n"
PREFIX = struct.Struct("<BQ")  # opcode, length
COMPRESSION = "zstd"
MAX_RECORD_BYTES = 64 << 20

_MESSAGE = struct.Struct("<BQHIQQ")  # the prefix, channel, sequence, log time, publish time
_CHUNK = struct.Struct("<QQQII4sQ")  # first and last time, size, CRC, compression, compressed size
_FOOTER = struct.Struct("<BQQQI8s")  # the prefix, summary, summary offsets, CRC, magic


class McapMessage(NamedTuple):
    channel: int
    time_ns: int
    data: bytes


class _Codecs(threading.local):
    """Making a compressor costs more than compressing a chunk, and threads cannot share one."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)


_codecs = _Codecs()


def serialise(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())


def walk(file: BinaryIO, offset: int, end: int) -> Iterator[tuple[int, int, bytes]]:
    """Offset, opcode and body of each whole record, up to a cut, nonsense or the end of the data."""
    file.seek(offset)
    while offset < end and len(prefix := file.read(PREFIX.size)) == PREFIX.size:
        opcode, length = PREFIX.unpack(prefix)
        if opcode in (0, Opcode.DATA_END) or length > min(MAX_RECORD_BYTES, end - offset - PREFIX.size):
            return
        if len(body := file.read(length)) < length:
            return
        yield offset, opcode, body
        offset += PREFIX.size + length


def summary_start(file: BinaryIO, size: int) -> int | None:
    """Where the summary of a sealed file begins. None if the file is not sealed."""
    file.seek(max(0, size - _FOOTER.size))
    opcode, _, start, _, _, magic = _FOOTER.unpack(file.read(_FOOTER.size).ljust(_FOOTER.size))
    return start if opcode == Opcode.FOOTER and magic == MAGIC and 0 < start < size else None


def pack_chunk(messages: Sequence[McapMessage]) -> bytes:
    length = _MESSAGE.size - PREFIX.size
    plain = b"".join(
        _MESSAGE.pack(Opcode.MESSAGE, length + len(data), channel, 0, time, time) + data
        for channel, time, data in messages
    )
    if len(plain) > MAX_RECORD_BYTES // 2:
        raise ValueError("too much for one chunk: flush more often")
    times = [message.time_ns for message in messages]
    packed = _codecs.compressor.compress(plain)
    return serialise(
        records.Chunk(COMPRESSION, packed, max(times), min(times), zlib.crc32(plain), len(plain))
    )


def unpack_chunk(body: bytes, codec: zstandard.ZstdDecompressor) -> list[McapMessage] | None:
    """The messages of a chunk. None if it is damaged."""
    try:
        _, _, size, crc, *_ = _CHUNK.unpack_from(body)
        packed = body[_CHUNK.size :]
        if not size == zstandard.frame_content_size(packed) <= MAX_RECORD_BYTES:
            return None
        plain = codec.decompress(packed)
        return _split(plain) if zlib.crc32(plain) == crc else None
    except (struct.error, zstandard.ZstdError):
        return None


def _split(plain: bytes) -> list[McapMessage]:
    messages, offset = [], 0
    while offset < len(plain):
        _, length, channel, _, time, _ = _MESSAGE.unpack_from(plain, offset)
        end = offset + PREFIX.size + length
        messages.append(McapMessage(channel, time, plain[offset + _MESSAGE.size : end]))
        offset = end
    return messages


def index_chunk(offset: int, length: int, messages: Sequence[McapMessage]) -> tuple[bytes, bytes]:
    """For the chunk record at `offset`: the message indexes that follow it, and its entry in the summary."""
    places, size = defaultdict(list), 0
    for channel, time, data in messages:
        places[channel].append((time, size))
        size += _MESSAGE.size + len(data)
    indexes, offsets = b"", {}
    for channel, entries in places.items():
        offsets[channel] = offset + length + len(indexes)
        indexes += serialise(records.MessageIndex(channel, entries))
    times = [message.time_ns for message in messages]
    entry = records.ChunkIndex(
        chunk_start_offset=offset,
        chunk_length=length,
        compression=COMPRESSION,
        compressed_size=length - PREFIX.size - _CHUNK.size,
        uncompressed_size=size,
        message_start_time=min(times),
        message_end_time=max(times),
        message_index_offsets=offsets,
        message_index_length=len(indexes),
    )
    return indexes, serialise(entry)
