"""A whole run as XDF, stamped with the bus's clock. No kept library writes the format: pyxdf only reads."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...atomic import replacing
from ...heart.events import Beat
from ...heart.signal import Floats
from .annotations import beats, remarks, utf8_line
from .result import ExportResult
from .whole_run import RunPart, WholeRun

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, STREAM_FOOTER = 1, 2, 3, 4, 6
STAMP_BYTES = 8
EVENTS_AT_ONCE = 4096
TYPES = {"ecg": "ECG", "ecg+pcg": "ECG", "pcg": "PCG", "ppg": "PPG", "resp": "Respiration", "other": "Misc"}

Packed = tuple[Floats, bytes]
"""The stamps of some samples, and those samples as the file holds them."""


@dataclass
class _StreamToWrite:
    """Each channel is a label, a type and a unit."""

    type: str
    coding: str
    channels: Sequence[tuple[str, str, str]]
    blocks: Iterator[Packed]
    rate: float = 0.0


def write(run: WholeRun, path: Path) -> ExportResult:
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(b"XDF:" + _chunk(FILE_HEADER, _xml({"version": "1.0"})))
        numbers = count(1)
        for at, part in enumerate(run.parts):
            take = sum(each.name == part.name for each in run.parts[: at + 1])
            for stream in _streams(part):
                if first := next(stream.blocks, None):
                    name = f"{part.name} {stream.type}" + f" (take {take})" * (take > 1)
                    _write_stream(
                        file, next(numbers), _header(name, stream, part), chain([first], stream.blocks)
                    )
    return ExportResult([path])


def _streams(part: RunPart) -> Iterator[_StreamToWrite]:
    stretch, signal = part.stretch, part.stretch.signal
    if signal.channels:
        channels = [(each.name, TYPES[each.kind], each.unit) for each in signal.channels]
        yield _StreamToWrite(TYPES[signal.kind], "float32", channels, _samples(part), signal.rate)
    yield _StreamToWrite("RR", "float32", [("RR", "RR", "ms")], _intervals(part))
    found = remarks(stretch)
    spans = [each for each in found if each.kind in ("episode", "gap")]
    edges = [(each.t, f"{each.text} start") for each in spans] + [
        (each.end, f"{each.text} end") for each in spans
    ]
    texts: dict[str, Iterable[tuple[float, str]]] = {
        "Beats": ((each.t, each.text) for each in beats(stretch)),
        "Episodes": sorted(edges),
        "Markers": [(each.t, each.text) for each in found if each.kind == "marker"],
    }
    for kind, timed in texts.items():
        yield _StreamToWrite(kind, "string", [(kind, kind, "")], _texts(part, iter(timed)))


def _samples(part: RunPart) -> Iterator[Packed]:
    first = part.stretch.first
    for block in part.stretch.blocks():
        yield _numbers(part.time.clock(np.arange(first, first + len(block)) / part.stretch.rate), block)
        first += len(block)


def _intervals(part: RunPart) -> Iterator[Packed]:
    rows = ((e.t, 1000 * e.rr) for e in part.stretch.events([Beat]) if isinstance(e, Beat) and e.rr)
    while len(batch := np.array(list(islice(rows, EVENTS_AT_ONCE)))):
        yield _numbers(part.time.clock(batch[:, 0]), batch[:, 1:])


def _numbers(stamps: Floats, values: Any) -> Packed:
    rows = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), ("values", "<f4", values.shape[1:])])
    rows["size"], rows["stamp"], rows["values"] = STAMP_BYTES, stamps, values
    return stamps, rows.tobytes()


def _texts(part: RunPart, timed: Iterator[tuple[float, str]]) -> Iterator[Packed]:
    while batch := list(islice(timed, EVENTS_AT_ONCE)):
        stamps = part.time.clock([part.stretch.start + t for t, _ in batch])
        texts = (text.encode(errors="replace") for _, text in batch)
        rows = zip(stamps.tolist(), texts, strict=True)
        yield (
            stamps,
            b"".join(struct.pack("<Bd", STAMP_BYTES, t) + _size(len(text)) + text for t, text in rows),
        )


def _header(name: str, stream: _StreamToWrite, part: RunPart) -> bytes:
    stretch = part.stretch
    about = {
        "subject": stretch.header.subject,
        "source": stretch.header.source,
        "recording": stretch.recording.path.stem,
        "corrections": stretch.corrections.statement(),
        "channels": [{"label": label, "type": kind, "unit": unit} for label, kind, unit in stream.channels],
    }
    return _xml(
        {
            "name": name,
            "type": stream.type,
            "channel_count": len(stream.channels),
            "nominal_srate": stream.rate,
            "channel_format": stream.coding,
            "source_id": f"cardiobus {stretch.recording.path.stem} {stream.type}",
            "created_at": part.begins,
            "desc": about,
        }
    )


def _write_stream(file: BinaryIO, number: int, header: bytes, blocks: Iterable[Packed]) -> None:
    id, total = struct.pack("<I", number), 0
    edges: list[float] = []
    file.write(_chunk(STREAM_HEADER, id + header))
    for stamps, data in blocks:
        file.write(_chunk(SAMPLES, id + _size(len(stamps)) + data))
        total, edges = total + len(stamps), [edges[0] if edges else float(stamps[0]), float(stamps[-1])]
    # The stamps are on the common clock already, but readers expect to be told so.
    file.writelines(_chunk(CLOCK_OFFSET, id + struct.pack("<dd", t, 0.0)) for t in (edges[0], edges[1] + 1))
    footer = {"first_timestamp": edges[0], "last_timestamp": edges[1], "sample_count": total}
    file.write(_chunk(STREAM_FOOTER, id + _xml(footer)))


def _size(number: int) -> bytes:
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def _chunk(tag: int, content: bytes) -> bytes:
    return _size(2 + len(content)) + struct.pack("<H", tag) + content


def _xml(fields: dict[str, Any]) -> bytes:
    def fill(element: Element, value: object) -> Element:
        if isinstance(value, dict | list):
            for tag, inner in (
                value.items() if isinstance(value, dict) else (("channel", each) for each in value)
            ):
                fill(SubElement(element, tag), inner)
        else:
            element.text = utf8_line(str(value), 1000).decode()
        return element

    return b'<?xml version="1.0"?>' + tostring(fill(Element("info"), fields), "unicode").encode()
