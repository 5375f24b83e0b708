"""BrainVision: a header (`.vhdr`), samples (`.eeg`) and markers (`.vmrk`).

Its kept reader is part of MNE, a whole toolbox for EEG that would load SciPy into every source.
"""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from .common.contents import (
    Column,
    FileMarker,
    ReadOptions,
    UnreadableFile,
    Values,
    Waveform,
    beside,
    block_rows,
    compact_time,
)
from .common.rows import GappedRows, Gaps, Rows, in_memory, interleaved, spooled
from .text import decoding

CODINGS = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
LARGEST_TEXT = 64 << 20
MAX_CHANNELS = 4096
NEW_SEGMENT = "New Segment"

Entries = dict[str, str]


def load(path: Path, request: ReadOptions) -> Waveform:
    header = _entries(path)
    try:
        count, period_us = (
            int(header["numberofchannels"]),
            float(header["samplinginterval"].replace(",", ".")),
        )
    except (KeyError, ValueError):
        raise UnreadableFile(
            "its header lacks NumberOfChannels or SamplingInterval. Export it again."
        ) from None
    if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN" or not 0 < count <= MAX_CHANNELS:
        raise UnreadableFile("it holds no channels over time, but perhaps a spectrum. Export the raw data.")
    if not (samples := _named_file(path, header.get("datafile", ".eeg"))):
        raise UnreadableFile(
            f"its samples, {header.get('datafile')}, are missing. Put them beside the header."
        )
    rate = float(f"{1e6 / period_us:.9g}")
    is_text = header.get("dataformat", "").upper() == "ASCII"
    rows = (_text_rows if is_text else _binary_rows)(samples, header, count)
    marks = [
        _fields(text, 6) for key, text in _marker_entries(path, header).items() if re.fullmatch(r"mk\d+", key)
    ]
    marks = [mark for mark in marks if mark[2].isdecimal() and 0 < int(mark[2]) <= rows.length]
    segments = sorted(
        (int(mark[2]) - 1, compact_time(mark[5]) or 0.0) for mark in marks if mark[0] == NEW_SEGMENT
    )
    gapped = GappedRows(rows, _pauses(segments, rate), rate)

    channels = [_fields(header.get(f"ch{i}", f"Ch{i}"), 4) for i in range(1, count + 1)]
    columns = [Column(name, unit or "µV") for name, _, _, unit in channels]
    found = gapped.waveform("BrainVision", columns, [float(step or 1) for _, _, step, _ in channels])
    found.started = segments[0][1] or None if segments else None
    found.markers = [
        FileMarker(float(gapped.place(np.array(int(place) - 1))), text or kind)
        for kind, text, place, *_ in marks
        if kind != NEW_SEGMENT
    ]
    return found


def _entries(path: Path) -> Entries:
    """The keys of all sections, in small letters. What follows `[Comment]` is free text."""
    text = decoding.whole(path, LARGEST_TEXT).partition("[Comment]")[0]
    pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", text)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}  # [Coordinates] repeats the Ch keys


def _marker_entries(path: Path, header: Entries) -> Entries:
    markers = _named_file(path, header.get("markerfile", ".vmrk"))
    return _entries(markers) if markers else {}


def _fields(text: str, count: int) -> list[str]:
    return [field.strip().replace("\\1", ",") for field in [*text.split(","), *[""] * count][:count]]


def _named_file(header: Path, name: str) -> Path | None:
    """A file lies beside its header; if all were renamed, it has the header's stem."""
    name = re.split(r"[\\/]", name)[-1].replace("$b", header.stem)
    named = header.parent / name
    return named if named.is_file() else beside(header, "." + (name.rpartition(".")[2] or "eeg"))


def _is_vectorized(header: Entries) -> bool:
    return header.get("dataorientation", "").upper() == "VECTORIZED"


def _binary_rows(path: Path, header: Entries, count: int) -> Rows:
    name = header.get("binaryformat", "INT_16").upper()
    if name not in CODINGS:
        raise UnreadableFile(f"its samples are {name[:20]}. Export them as one of: {', '.join(CODINGS)}.")
    coding = (">" if header.get("usebigendianorder", "").upper() == "YES" else "<") + CODINGS[name]
    offset = int(header.get("dataoffset", 0))
    if not _is_vectorized(header):
        return interleaved(path, coding, count, offset)
    flat = interleaved(path, coding, 1, offset)
    length = int(header.get("datapoints", 0)) or flat.length // count
    if length * count > flat.length:
        raise UnreadableFile(f"{path.name} is cut short, and lacks whole channels. Copy it again.")

    def read(first: int, stop: int) -> Values:
        return np.hstack([flat.read(i * length + first, i * length + stop) for i in range(count)])

    return Rows(length, count, read)


def _text_rows(path: Path, header: Entries, count: int) -> Rows:
    skipped_lines, skipped_columns = int(header.get("skiplines", 0)), int(header.get("skipcolumns", 0))

    def numbers(lines: list[str]) -> Values:
        return np.array(
            [line.replace(",", ".").split()[skipped_columns:] for line in lines if line.strip()], float
        )

    def blocks() -> Iterator[Values]:
        lines = (line for text in decoding.batches(path) for line in text.splitlines())
        rest = islice(lines, skipped_lines, None)
        while some := list(islice(rest, block_rows(count))):
            yield numbers(some).reshape(-1, count)

    if _is_vectorized(header):
        return in_memory(numbers(decoding.whole(path, LARGEST_TEXT).splitlines()[skipped_lines:]).T)
    return spooled(blocks(), count)


def _pauses(segments: list[tuple[int, float]], rate: float) -> Gaps:
    """A new segment follows a pause in the recording, whose length its date tells."""
    rows, sizes = [], []
    for (row, time), (next_row, next_time) in pairwise(segments):
        if (
            time
            and next_time
            and next_row > row
            and (size := round((next_time - time) * rate) - next_row + row) > 0
        ):
            rows.append(next_row)
            sizes.append(size)
    return Gaps(np.array(rows, np.int64), np.array(sizes, np.int64))
