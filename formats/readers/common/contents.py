"""What a file holds, before any channel is chosen."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....heart.signal import ChannelKind

Values = NDArray[Any]
"""Rows of samples in their columns' units; NaN where one is missing."""

BLOCK_VALUES = 1 << 19
MAX_MARKERS = 100_000
MAX_EXPANSION, ALWAYS_UNPACKED = 100, 256 << 20


def block_rows(columns: int) -> int:
    """How many rows to read at a time: enough to be quick, few enough to keep memory flat."""
    return max(1, BLOCK_VALUES // max(columns, 1))


class Column(NamedTuple):
    """A channel of a file. `kind` is None unless the format itself declares it."""

    name: str
    unit: str = ""
    kind: ChannelKind | None = None


class ReadOptions(NamedTuple):
    """What the user said about a file."""

    channel: str | None = None
    rate: float | None = None
    kind: ChannelKind | Literal["rr"] | None = None
    companions: bool = False


class FileMarker(NamedTuple):
    """A comment or a trigger. `place` counts samples in a waveform, and seconds in an RR series."""

    place: float
    text: str


@dataclass
class Waveform:
    """Sampled channels at one rate.

    `blocks(columns, start)` reads the given columns from row `start` on, in blocks of any size.
    """

    format: str
    rate: float | None
    columns: list[Column]
    length: int
    blocks: Callable[[Sequence[int], int], Iterator[Values]]
    started: float | None = None
    markers: list[FileMarker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    audio: bool = False
    triggers: bool = True
    """Whether to look for markers in the columns that are named like a trigger."""
    scratch: object = None
    """A temporary folder that `blocks` reads from, and that goes when this does."""


@dataclass
class RrSeries:
    """RR intervals.

    `blocks()` gives rows of two columns, in seconds: when an interval ends, and its length.
    """

    format: str
    blocks: Callable[[], Iterator[Values]]
    started: float | None = None
    notes: list[str] = field(default_factory=list)
    markers: list[FileMarker] = field(default_factory=list)
    scratch: object = None


Contents = Waveform | RrSeries


class UnreadableFile(Exception):
    """A refusal, with its cause and cure. `open_signal` adds the file's name."""


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same stem with another suffix, in small letters or capitals."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def local_time(*parts: str | int) -> float | None:
    """Unix time from year, month, day, hour, minute and second; None if they make no date."""
    try:
        year, month, day, hour, minute = map(int, parts[:-1])
        return datetime(year, month, day, hour, minute).timestamp() + float(parts[-1]) % 61
    except (ValueError, OverflowError):
        return None


def compact_time(digits: str) -> float | None:
    """Unix time from `YYYYMMDDhhmmss`, perhaps with a fraction of a second."""
    found = re.match(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)\.?(\d*)", digits)
    return local_time(*found.groups()[:5], f"{found[6]}.{found[7]}0") if found else None


class BoundedFile(io.BufferedReader):
    """A file for a library that asks for as many bytes as a header claims, which Python sets aside."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size and min(size, self._size))


def check_unpacked(unpacked: int, packed: int) -> None:
    """Real signals compress to a tenth at best, so far more than that is a trap for the disk or memory."""
    if unpacked > max(MAX_EXPANSION * packed, ALWAYS_UNPACKED):
        raise UnreadableFile(
            f"it unpacks to more than {MAX_EXPANSION} times its size. If you trust it, unpack it yourself."
        )


def unpack_24_bits(data: Values) -> Values:
    """Signed little-endian integers of three bytes each."""
    wide = np.zeros((data.size // 3, 4), np.uint8)
    wide[:, 1:] = data.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)
