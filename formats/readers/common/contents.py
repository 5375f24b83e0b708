"""What a file holds, before any channel is chosen."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....heart.events import Marker
from ....heart.signal import Kind

Values = NDArray[Any]
"""Rows of samples in their columns' units; NaN where one is missing."""

BLOCK_VALUES = 1 << 19


def block_rows(columns: int) -> int:
    """How many rows to read at a time: enough to be quick, few enough to keep memory flat."""
    return max(1, BLOCK_VALUES // max(columns, 1))


class Column(NamedTuple):
    """A channel of a file. `kind` is None unless the format itself declares it."""

    name: str
    unit: str = ""
    kind: Literal["ecg", "pcg", "other"] | None = None


class ReadOptions(NamedTuple):
    """What the user said about a file."""

    channel: str | None = None
    rate: float | None = None
    kind: Kind | None = None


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
    markers: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    audio: bool = False


@dataclass
class RrSeries:
    """RR intervals.

    `blocks()` gives rows of two columns, in seconds: when an interval ends, and its length.
    """

    format: str
    blocks: Callable[[], Iterator[Values]]
    started: float | None = None
    notes: list[str] = field(default_factory=list)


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


def marker(t: float, text: str, rate: float) -> Marker:
    return Marker(t=t, decided=round(t * rate) / rate, text=text)


def unpack_24_bits(data: Values) -> Values:
    """Signed little-endian integers of three bytes each."""
    wide = np.zeros((data.size // 3, 4), np.uint8)
    wide[:, 1:] = data.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)
