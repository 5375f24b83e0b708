"""The `.hea` file of a WFDB record."""

import re
from pathlib import Path
from typing import NamedTuple

from .common.contents import UnreadableFile, local_time
from .text import decoding

LONGEST = 1 << 20
DEFAULT_RATE, DEFAULT_GAIN = 250.0, 200.0  # what the format defines for fields that are left out

RECORD_LINE = re.compile(
    r"(?P<name>[^\s/,;]+)(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    r"(?:\s+(?P<rate>[\d.eE+-]+)(?:/\S+)?(?:\s+(?P<length>\d+)(?:\s+(?P<start>.*))?)?)?"
)
SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<coding>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    r"(?:\s+(?P<gain>[\d.eE+-]+)(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+-?\d+){0,3})?)?(?:\s+(?P<name>.*))?)?"
)


class WfdbSignal(NamedTuple):
    """One signal: physical = (digital - baseline) / gain."""

    file: str
    coding: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    name: str


class WfdbHeader(NamedTuple):
    """A parsed header. A record in segments has no signals of its own, but their names and lengths."""

    rate: float
    length: int | None
    started: float | None
    segments: list[tuple[str, int]]
    signals: list[WfdbSignal]


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]


def is_header(text: str) -> bool:
    record, following, *_ = *_lines(text), "", ""
    found = RECORD_LINE.fullmatch(record)
    if not found or found["segments"]:
        return bool(found and re.fullmatch(r"\S+\s+\d+", following))
    return bool(SIGNAL_LINE.fullmatch(following) and re.match(r"\S*\.[A-Za-z]\w*\s", following))


def parse(path: Path) -> WfdbHeader:
    with decoding.open_text(path) as file:
        first, *rest = _lines(file.read(LONGEST)) or [""]
    record = RECORD_LINE.fullmatch(first)
    if not record:
        raise UnreadableFile(f"{path.name} does not begin like a WFDB header. Get the record again.")
    count = 0 if record["segments"] else int(record["signals"])
    if len(rest) < count:
        raise UnreadableFile(
            f"the header promises {count} signals and lists {len(rest)}. Get the record again."
        )
    return WfdbHeader(
        float(record["rate"] or DEFAULT_RATE),
        int(record["length"] or 0) or None,
        _started(record["start"] or ""),
        [_segment(line) for line in rest[: int(record["segments"] or 0)]],
        [_signal(line, number) for number, line in enumerate(rest[:count])],
    )


def _segment(line: str) -> tuple[str, int]:
    if not (found := re.fullmatch(r"(\S+)\s+(\d+)", line)):
        raise UnreadableFile(f"the header's line {line[:60]!r} describes no segment. Get the record again.")
    return found[1], int(found[2])


def _signal(line: str, number: int) -> WfdbSignal:
    found = SIGNAL_LINE.fullmatch(line)
    if not found:
        raise UnreadableFile(f"the header's line {line[:60]!r} describes no signal. Get the record again.")
    return WfdbSignal(
        found["file"],
        int(found["coding"]),
        int(found["per_frame"] or 1) or 1,
        int(found["skew"] or 0),
        int(found["offset"] or 0),
        float(found["gain"] or 0) or DEFAULT_GAIN,
        int(found["baseline"] or found["zero"] or 0),
        found["unit"] or "mV",
        found["name"] or f"signal {number}",
    )


def _started(text: str) -> float | None:
    found = re.fullmatch(r"(\d+):(\d+):([\d.]+)\s+(\d+)/(\d+)/(\d{4})", text)
    if not found:
        return None
    hour, minute, second, day, month, year = found.groups()
    return local_time(year, month, day, hour, minute, second)
