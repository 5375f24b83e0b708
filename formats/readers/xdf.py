"""XDF, the files of Lab Streaming Layer, read a chunk at a time.

`pyxdf` loads every stream whole: 744 MB for eight hours of two leads at 250 Hz, against 61 MB here.
"""

import gzip
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import IO, cast
from xml.etree import ElementTree

import numpy as np

from .common import intervals, names, time_stamps, xml_text
from .common.contents import (
    MAX_MARKERS,
    Column,
    Contents,
    FileMarker,
    ReadOptions,
    RrSeries,
    UnreadableFile,
    Values,
    Waveform,
    check_unpacked,
)
from .common.rows import Rows, spooled
from .xdf_clock import XdfClock

STREAM_HEADER, SAMPLES, CLOCK_OFFSET = 2, 3, 4
CUT = -1
TYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
LARGEST_CHUNK = 256 << 20
MAX_CHANNELS = 4096
MARKER_STREAM = re.compile(r"marker|trigger|event|stim", re.IGNORECASE)


@dataclass
class XdfStream:
    """A stream's header, clock offsets and markers. A marker has the count of the offsets before it."""

    name: str
    coding: str
    rate: float
    columns: list[Column]
    holds_markers: bool
    filled: bool = False
    offsets: list[tuple[float, float]] = field(default_factory=list)
    markers: list[tuple[float, int, str]] = field(default_factory=list)
    last_row: list[float] = field(default_factory=lambda: [0.0])

    @cached_property
    def clock(self) -> XdfClock:
        return XdfClock(self.offsets)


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
    stream, markers = numeric[number], _markers([each for i, each in streams.items() if i != number])
    rows = spooled(_samples(path, number, stream), len(stream.columns) + 1)
    if lead in beats or request.kind == "rr":
        return _intervals(rows.select([0, place + 1]), columns[lead], markers)
    own = {i: places[i][1] + 1 for i in range(len(places)) if places[i][0] == number}
    if request.channel is not None and not own.keys() >= set(names.find(columns, request.channel)):
        raise UnreadableFile(
            f"it has several streams. Pick from one with --channel: {names.listing(columns)}."
        )
    # A channel of another stream must not be taken for a lead of this one.
    columns = [column if i in own else column._replace(kind="other") for i, column in enumerate(columns)]
    return _waveform(stream, rows, columns, own, markers, request)


def _markers(streams: list[XdfStream]) -> list[tuple[float, str]]:
    """Those of some streams, on the recorder's clock."""
    return [
        (float(stream.clock.corrected(np.array([stamp]), offsets_before)[0]), text)
        for stream in streams
        for stamp, offsets_before, text in stream.markers
    ]


def _intervals(pairs: Rows, column: Column, markers: list[tuple[float, str]]) -> RrSeries:
    series = intervals.from_rows("XDF", pairs, [Column("time", names.CLOCK), column])
    if markers:
        stamps = np.concatenate([block[block[:, 1] > 0, 0] for block in pairs.blocks()])
        ends = np.concatenate([block[:, 0] for block in series.blocks()])
        count = min(len(stamps), len(ends))
        zero = float(np.median(stamps[:count] - ends[:count]))
        series.markers = [FileMarker(t - zero, text) for t, text in markers]
    return series


def _waveform(
    stream: XdfStream,
    rows: Rows,
    columns: list[Column],
    own: dict[int, int],
    markers: list[tuple[float, str]],
    request: ReadOptions,
) -> Waveform:
    """`own` gives the place in `rows` of each column that belongs to the stream."""
    gapped, notes = time_stamps.on_time_axis(rows, "its stamps", 1.0, stream.rate or None, request.rate)

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        present = np.array([i in own for i in wanted])
        for block in gapped.blocks([own.get(i, 0) for i in wanted], start):
            yield block if present.all() else np.where(present, block, np.nan)

    notes = [f"stream {stream.name!r}", *notes, *gapped.notes()]
    waveform = Waveform("XDF", gapped.rate, columns, gapped.length, blocks, notes=notes, triggers=False)
    if markers and rows.length:
        places = time_stamps.places_of(np.array([t for t, _ in markers]), gapped).tolist()
        waveform.markers = [FileMarker(place, text) for place, (_, text) in zip(places, markers, strict=True)]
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
                if packed:
                    check_unpacked(file.tell(), path.stat().st_size)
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
        elif tag == CLOCK_OFFSET:
            stream.offsets.append(struct.unpack("<dd", content))
        elif tag == SAMPLES and _count(BytesIO(content)):
            stream.filled = True
            if stream.holds_markers and len(stream.markers) < MAX_MARKERS:
                stream.markers += [(t, len(stream.offsets), text) for t, text in _texts(content, stream)]
    return streams, True


def _stream(xml: bytes) -> XdfStream:
    info = xml_text.parse(xml.decode("utf-8", "replace"))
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
        titles = map(Column, (label, channel.findtext("type", ""), kind))
        roles = (names.companion(title) or names.role(title) for title in titles)
        label = kind if count == 1 and names.INTERVAL.search(kind) else label
        columns.append(Column(label, channel.findtext("unit", ""), next(filter(None, roles), None)))
    rate = max(float(info.findtext("nominal_srate", "0").replace(",", ".")), 0.0)
    coding = info.findtext("channel_format", "").strip()
    if marked := bool(MARKER_STREAM.search(kind or name)):
        columns = [column._replace(kind="other") for column in columns]
    unnamed = all(column.kind is None for column in columns)
    coded = marked and coding in TYPES or unnamed and not rate and coding.startswith("int")
    return XdfStream(name, coding, rate, columns, coding == "string" or coded)


def _texts(content: bytes, stream: XdfStream) -> Iterator[tuple[float, str]]:
    """The markers of a chunk. In a stream of codes at a fixed rate, only a new code is one."""
    if stream.coding != "string":
        for stamp, *codes in _rows(content, stream, stream.last_row[0]).tolist():
            if not stream.rate or any(codes) and codes != stream.last_row[1:]:
                yield stamp, " ".join(f"{code:.15g}" for code in codes)
            stream.last_row = [stamp, *codes]
        return
    file, stamp = BytesIO(content), stream.markers[-1][0] if stream.markers else 0.0
    for _ in range(_count(file)):
        if file.read(1) != b"\0":
            (stamp,) = struct.unpack("<d", file.read(8))
        yield stamp, " ".join(file.read(_count(file)).decode("utf-8", "replace") for _ in stream.columns)


def _samples(path: Path, number: int, stream: XdfStream) -> Iterator[Values]:
    """Rows of a stamp, on the recorder's clock, and the values."""
    stamp, offsets_before = 0.0, 0
    for tag, owner, content in _chunks(path):
        if owner == number:
            offsets_before += tag == CLOCK_OFFSET
            if tag == SAMPLES and len(rows := _rows(content, stream, stamp)):
                stamp = rows[-1, 0]
                rows[:, 0] = stream.clock.corrected(rows[:, 0], offsets_before)
                yield rows


def _rows(content: bytes, stream: XdfStream, stamp: float) -> Values:
    """A chunk of numbers. A sample without a stamp follows the one before, at `stamp`, by a period."""
    coding, width = np.dtype(TYPES[stream.coding]), len(stream.columns)
    size, count, at = coding.itemsize * width, _count(BytesIO(content)), 1 + content[0]
    with np.errstate(invalid="ignore"):
        if len(content) - at == count * (9 + size):
            fields = np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", coding, (width,))])
            stamped = np.frombuffer(content, fields, count, at)
            return np.column_stack([stamped["stamp"], stamped["values"]])
        stamps, values, period = [], [], 1 / stream.rate if stream.rate else 0.0
        for _ in range(count):
            stamp = struct.unpack_from("<d", content, at + 1)[0] if content[at] else stamp + period
            at += (9 if content[at] else 1) + size
            stamps.append(stamp)
            values.append(content[at - size : at])
        return np.column_stack([stamps, np.frombuffer(b"".join(values), coding).reshape(-1, width)])
