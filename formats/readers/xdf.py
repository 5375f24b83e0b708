"""XDF, the files of Lab Streaming Layer, read a chunk at a time.

`pyxdf` loads every stream whole: 744 MB for eight hours of two leads at 250 Hz, against 74 MB here.
"""

import gzip
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import IO, cast
from xml.etree import ElementTree

import numpy as np

from .common import intervals, names, time_stamps
from .common.contents import Column, Contents, ReadOptions, UnreadableFile, Values, Waveform, marker
from .common.rows import GappedRows, Rows, spooled

STREAM_HEADER, SAMPLES, CLOCK_OFFSET = 2, 3, 4
CUT = -1
TYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
LARGEST_CHUNK = 256 << 20
MAX_CHANNELS = 4096
MAX_MARKERS = 100_000


@dataclass
class XdfStream:
    """A stream's header. `offset` brings its stamps to the recorder's clock."""

    name: str
    coding: str
    rate: float
    columns: list[Column]
    offset: float | None = None
    filled: bool = False
    texts: list[tuple[float, str]] = field(default_factory=list)


def load(path: Path, request: ReadOptions) -> Contents:
    streams, whole = _survey(path)
    contents = _contents(path, streams, request)
    contents.notes += ["cut short or damaged: it is read up to there"] * (not whole)
    return contents


def _contents(path: Path, streams: dict[int, XdfStream], request: ReadOptions) -> Contents:
    numeric = {number: each for number, each in streams.items() if each.coding in TYPES and each.filled}
    places = [(number, i) for number, each in numeric.items() for i in range(len(each.columns))]
    if not places:
        raise UnreadableFile("it holds no stream of numbers. Check what was selected for recording.")
    columns = [numeric[number].columns[i] for number, i in places]
    beats = [i for i, column in enumerate(columns) if names.INTERVAL.search(column.name)]
    lead = names.leading(columns, [numeric[number].rate for number, _ in places], request)
    if beats and request.channel is None and (request.kind == "rr" or names.role(columns[lead]) == "other"):
        lead = beats[0]
    number, place = places[lead]
    stream = numeric[number]
    rows = spooled(_samples(path, number, stream), len(stream.columns) + 1)
    if lead in beats or request.kind == "rr":
        pairs = Rows(rows.length, 2, lambda first, stop: rows.read(first, stop)[:, [0, place + 1]])
        return intervals.from_rows("XDF", pairs, [Column("time", names.CLOCK), columns[lead]])
    own = {i: places[i][1] + 1 for i in range(len(places)) if places[i][0] == number}
    columns = [column if i in own else column._replace(kind="other") for i, column in enumerate(columns)]
    return _waveform(streams, stream, rows, columns, own, request)


def _waveform(
    streams: dict[int, XdfStream],
    stream: XdfStream,
    rows: Rows,
    columns: list[Column],
    own: dict[int, int],
    request: ReadOptions,
) -> Waveform:
    """`own` gives the place in `rows` of each column that belongs to the stream."""
    found = time_stamps.measure(rows, 1.0, None) if rows.length > 1 else time_stamps.Timing(None)
    rate, notes = stream.rate or None, [f"stream {stream.name!r}"]
    if found.rate and (not rate or abs(found.rate / rate - 1) > time_stamps.AGREEMENT):
        notes.append(f"rate from its time stamps, not the {stream.rate:g} Hz that the stream states")
        rate = found.rate
    gapped = GappedRows(rows, found.gaps, rate)

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        if any(i not in own for i in wanted):
            raise UnreadableFile(
                f"it has several streams. Pick from one with --channel: {names.listing(columns)}."
            )
        return gapped.blocks([own[i] for i in wanted], start)

    waveform = Waveform("XDF", rate, columns, gapped.length, blocks, notes=notes + gapped.notes())
    if rate and rows.length:
        zero = float(rows.read(0, 1)[0, 0]) + (stream.offset or 0.0)
        pace = (found.rate or rate) / (request.rate or rate)
        texts = sorted(
            (t + (each.offset or 0.0) - zero, text) for each in streams.values() for t, text in each.texts
        )
        waveform.markers = [marker(t * pace, text, request.rate or rate) for t, text in texts if 0 <= t < 1e9]
    return waveform


def _count(file: IO[bytes]) -> int:
    """A number that says in its first byte how many it takes."""
    size = file.read(1)
    if not size or size[0] not in (1, 4, 8):
        raise EOFError
    return int.from_bytes(file.read(size[0]), "little")


def _chunks(path: Path) -> Iterator[tuple[int, int, bytes]]:
    """Each chunk's tag, stream and content, and `CUT` where the rest is missing or damaged."""
    with path.open("rb") as plain:
        packed = plain.read(4) != b"XDF:"
    with cast(BufferedReader, gzip.open(path) if packed else path.open("rb")) as file:
        file.read(4)
        try:
            while (size := _count(file)) <= LARGEST_CHUNK and len(chunk := file.read(size)) == size:
                if size >= 6:
                    tag, number = struct.unpack_from("<HI", chunk)
                    yield tag, number, chunk[6:]
                if not file.peek(1):
                    return
        except EOFError:
            pass
    yield CUT, 0, b""


def _survey(path: Path) -> tuple[dict[int, XdfStream], bool]:
    """The streams by their numbers, and whether the file is whole."""
    streams: dict[int, XdfStream] = {}
    for tag, number, content in _chunks(path):
        if tag == CUT:
            return streams, False
        if tag == STREAM_HEADER:
            streams[number] = _stream(content)
        elif (stream := streams.get(number)) is None:
            continue
        elif tag == CLOCK_OFFSET and stream.offset is None:
            stream.offset = struct.unpack("<dd", content)[1]
        elif tag == SAMPLES:
            stream.filled = stream.filled or _count(BytesIO(content)) > 0
            if stream.coding == "string" and len(stream.texts) < MAX_MARKERS:
                stream.texts += _texts(BytesIO(content), len(stream.columns))
    return streams, True


def _stream(xml: bytes) -> XdfStream:
    if b"<!ENTITY" in xml:
        raise UnreadableFile(
            "a stream's header defines XML entities, which no recorder writes. Export it again."
        )
    info = ElementTree.fromstring(xml.decode("utf-8", "replace"))
    name, kind = (info.findtext(key, "").strip() for key in ("name", "type"))
    count = int(info.findtext("channel_count", "0"))
    if count > MAX_CHANNELS:
        raise UnreadableFile(
            f"a stream has more than {MAX_CHANNELS} channels. Record the ECG as its own stream."
        )
    described = info.findall("desc/channels/channel")
    columns = []
    for i, channel in enumerate([*described, *[ElementTree.Element("channel")] * count][:count]):
        label = (
            channel.findtext("label")
            or channel.findtext("name")
            or (name if count == 1 else f"{name} {i + 1}")
        )
        roles = (names.role(Column(text)) for text in (label, channel.findtext("type", ""), kind))
        label = kind if count == 1 and names.INTERVAL.search(kind) else label
        columns.append(Column(label, channel.findtext("unit", ""), next(filter(None, roles), None)))
    rate = float(info.findtext("nominal_srate", "0").replace(",", "."))
    return XdfStream(name, info.findtext("channel_format", "").strip(), max(rate, 0.0), columns)


def _texts(content: IO[bytes], width: int) -> Iterator[tuple[float, str]]:
    stamp = 0.0
    for _ in range(_count(content)):
        if content.read(1) != b"\0":
            (stamp,) = struct.unpack("<d", content.read(8))
        yield stamp, " ".join(content.read(_count(content)).decode("utf-8", "replace") for _ in range(width))


def _samples(path: Path, number: int, stream: XdfStream) -> Iterator[Values]:
    """Rows of a stamp and the values. A sample without a stamp follows the one before by a period."""
    coding, width = np.dtype(TYPES[stream.coding]), len(stream.columns)
    size, period, stamp = coding.itemsize * width, 1 / stream.rate if stream.rate else 0.0, 0.0
    for tag, owner, content in _chunks(path):
        if tag != SAMPLES or owner != number:
            continue
        stamps, values, at = [], [], 1 + content[0]
        for _ in range(_count(BytesIO(content))):
            stamp = struct.unpack_from("<d", content, at + 1)[0] if content[at] else stamp + period
            at += (9 if content[at] else 1) + size
            stamps.append(stamp)
            values.append(content[at - size : at])
        with np.errstate(invalid="ignore"):
            yield np.column_stack([stamps, np.frombuffer(b"".join(values), coding).reshape(-1, width)])
