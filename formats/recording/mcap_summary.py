"""What seals a recording: MCAP's summary section and footer, which viewers need in order to seek."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from mcap import records
from mcap.opcode import Opcode

from .header import NAME, OPENING, Preamble
from .mcap_records import MAGIC, index_chunk, serialise
from .pages import Page, chunks, stored_entries

_CRC_BYTES = 4


def closing(file: BinaryIO, preamble: Preamble, pages: Sequence[Page], offset: int) -> Iterator[bytes]:
    """Everything from `offset`, where the data ends, to the end of a sealed file."""
    data_end = serialise(records.DataEnd(data_section_crc=0))  # Zero means none: each chunk has its own.
    yield data_end
    start = offset = offset + len(data_end)
    metadata = records.MetadataIndex(len(OPENING), preamble.metadata_length, NAME)
    groups: dict[Opcode, Iterable[bytes]] = {
        Opcode.SCHEMA: [serialise(*preamble.schemas)],
        Opcode.CHANNEL: [serialise(*preamble.channels)],
        Opcode.STATISTICS: [serialise(_statistics(preamble, pages))],
        Opcode.CHUNK_INDEX: (_entries(file, page) for page in pages),
        Opcode.METADATA_INDEX: [serialise(metadata)],
    }
    crc, offsets = 0, []
    for opcode, parts in groups.items():
        begin = offset
        for part in parts:
            yield part
            crc, offset = zlib.crc32(part, crc), offset + len(part)
        if offset > begin:
            offsets.append(records.SummaryOffset(opcode, begin, offset - begin))
    rest = serialise(*offsets, records.Footer(start, offset, summary_crc=0))[:-_CRC_BYTES]
    yield rest + zlib.crc32(rest, crc).to_bytes(_CRC_BYTES, "little") + MAGIC


def _entries(file: BinaryIO, page: Page) -> bytes:
    return stored_entries(file, page) or b"".join(
        index_chunk(*chunk)[1] for chunk in chunks(file, page.begin, page.end)
    )


def _statistics(preamble: Preamble, pages: Sequence[Page]) -> records.Statistics:
    counts: Counter[int] = Counter()
    for page in pages:
        counts.update(page.counts)
    times = [time for page in pages for time in page.times_ns or ()]
    return records.Statistics(
        message_count=counts.total(),
        channel_message_counts=dict(counts),
        message_start_time=min(times, default=0),
        message_end_time=max(times, default=0),
        schema_count=len(preamble.schemas),
        channel_count=len(preamble.channels),
        chunk_count=sum(page.chunks for page in pages),
        attachment_count=0,
        metadata_count=1,
    )
