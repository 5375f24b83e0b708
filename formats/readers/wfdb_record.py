"""WFDB records.

The `wfdb` package loads pandas, so it reads only rare codings. Eight hours of two leads at 250 Hz take
41 MB and 0.35 s here, and 82 MB and 1.0 s through the package.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from . import wfdb_header
from .common import names
from .common.contents import (
    Column,
    ReadOptions,
    UnreadableFile,
    Values,
    Waveform,
    beside,
    block_rows,
    unpack_24_bits,
)
from .wfdb_header import WfdbHeader, WfdbSignal

BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 508: 8, 516: 16, 524: 24}
PLAIN = {16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
FLAC = (508, 516, 524)
NOTHING = "~"  # in place of the name of a segment or a signal file
MAX_PER_FRAME = 10_000


def load(path: Path, request: ReadOptions) -> Waveform:
    """At the rate of the leading signal. One with another count of samples a frame gives its nearest."""
    header = wfdb_header.parse(path)
    signals, segments = _segments(path, header)
    if not signals:
        raise UnreadableFile("the record has no signals. Choose one that has an ECG.")
    if (per_frame := sum(signal.per_frame for signal in signals)) > MAX_PER_FRAME:
        raise UnreadableFile(f"it has more than {MAX_PER_FRAME} samples a frame. Check its header.")
    columns = [Column(signal.name, signal.unit) for signal in signals]
    step = signals[names.leading(columns, [signal.per_frame for signal in signals], request)].per_frame
    frames = sum(length for _, length in segments)
    size = block_rows(max(per_frame, step * len(signals)))

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        skip = start
        for segment, length in segments:
            for first in range(skip // step, length, size):
                count = min(size, length - first)
                if segment:
                    rows = segment.read(signals, wanted, first, count, step)
                else:
                    rows = np.full((count * step, len(wanted)), np.nan, np.float32)
                yield rows[max(skip - first * step, 0) :]
            skip = max(skip - length * step, 0)

    notes = [f"cut short: {frames} of {header.length} samples are there"] * (frames < (header.length or 0))
    return Waveform("WFDB", header.rate * step, columns, frames * step, blocks, header.started, notes=notes)


class WfdbSegment:
    """A record with signal files of its own: an ordinary one, or a part of a longer one."""

    def __init__(self, path: Path, header: WfdbHeader) -> None:
        self.path, self.header = path, header
        self._by_package = any(signal.coding not in BITS for signal in header.signals)

    @cached_property
    def _files(self) -> dict[str, "SignalFile"]:
        signals = self.header.signals
        return {
            name: SignalFile(_located(self.path, name), [each for each in signals if each.file == name])
            for name in dict.fromkeys(signal.file for signal in signals)
        }

    @property
    def frames(self) -> int:
        if self._by_package:
            per_frame = self.header.signals[0].per_frame
            return self.header.length or len(self._through_package(0, None)[0]) // per_frame
        held = min((file.frames for file in self._files.values()), default=0)
        return min(held, self.header.length or held)

    def read(
        self, layout: list[WfdbSignal], wanted: Sequence[int], first: int, count: int, step: int
    ) -> Values:
        """Some frames of the layout's `wanted` signals, at `step` rows a frame; NaN for those it lacks."""
        own, rows = self.header.signals, np.full((count * step, len(wanted)), np.nan, np.float32)
        titles = [signal.name for signal in own]
        alike = titles == [signal.name for signal in layout]
        decoded = self._through_package(first, first + count) if self._by_package else None
        cache: dict[tuple[str, int], Values] = {}
        for column, i in enumerate(wanted):
            if layout[i].name in titles:
                number = i if alike else titles.index(layout[i].name)
                values = decoded[number] if decoded else self._physical(number, first, count, cache)
                if (per_frame := own[number].per_frame) != step:
                    values = values[np.arange(len(values) * step // per_frame) * per_frame // step]
                rows[: len(values), column] = values * _conversion(own[number].unit, layout[i].unit)
        return rows

    def _physical(self, number: int, first: int, count: int, cache: dict[tuple[str, int], Values]) -> Values:
        signal = self.header.signals[number]
        if (key := (signal.file, signal.skew)) not in cache:
            cache[key] = self._files[signal.file].read(first + signal.skew, count)
        place = sum(each.per_frame for each in self.header.signals[:number] if each.file == signal.file)
        digital = cache[key][:, place : place + signal.per_frame].ravel()
        values = digital.astype(np.float32)
        values[digital == -(1 << BITS[signal.coding] - 1)] = np.nan  # the lowest code marks a missing sample
        values -= signal.baseline
        values /= signal.gain
        return values

    def _through_package(self, first: int, stop: int | None) -> list[Values]:
        import wfdb

        if self.path.suffix != ".hea":
            raise UnreadableFile("a WFDB header of this kind must end in .hea. Rename it.")
        record = wfdb.rdrecord(str(self.path.absolute().with_suffix("")), first, stop, smooth_frames=False)
        return list(record.e_p_signal)


def _segments(
    path: Path, header: WfdbHeader
) -> tuple[list[WfdbSignal], list[tuple[WfdbSegment | None, int]]]:
    """The record's signals, and its segments with their frames. A segment of no length is the layout."""
    if not header.segments:
        whole = WfdbSegment(path, header)
        return header.signals, [(whole, whole.frames)]
    found: list[tuple[WfdbSegment | None, int]] = []
    for name, length in header.segments:
        part = path.with_name(f"{Path(name).name}.hea")
        if name != NOTHING and not part.is_file():
            raise UnreadableFile(f"its segment {part.name} is missing. Put it beside the header.")
        found.append((None if name == NOTHING else WfdbSegment(part, wfdb_header.parse(part)), length))
    layout = next((segment.header.signals for segment, _ in found if segment), [])
    return layout, [(segment, length) for segment, length in found if length]


def _conversion(unit: str, wanted: str) -> float:
    """Segments may give one signal in different units."""
    have, want = names.millivolts(unit), names.millivolts(wanted)
    return have / want if have and want else 1.0


def _located(header: Path, name: str) -> Path:
    """A signal file lies beside its header; if both were renamed, it has the header's stem."""
    named = header.with_name(Path(name).name)
    found = named if named.is_file() else beside(header, named.suffix)
    if found is None:
        raise UnreadableFile(f"its signal file {named.name} is missing. Put it beside the header.")
    return found


class SignalFile:
    """The signals that are interleaved in one file."""

    def __init__(self, path: Path, signals: list[WfdbSignal]) -> None:
        self.path, self.width = path, sum(signal.per_frame for signal in signals)
        self.coding, self.offset, self.per_frame = signals[0].coding, signals[0].offset, signals[0].per_frame
        self.bits = BITS[self.coding]
        if self.coding in FLAC:
            import soundfile

            with soundfile.SoundFile(path) as file:
                self.frames = (int(file.frames) - self.offset) // self.per_frame
        else:
            self.frames = max(path.stat().st_size - self.offset, 0) * 8 // (self.bits * self.width)

    def read(self, first: int, count: int) -> Values:
        """A row for each frame that is there, with each signal's samples side by side."""
        if (count := min(count, self.frames - first)) <= 0:
            return np.empty((0, self.width), np.int32)
        if self.coding in FLAC:
            import soundfile

            length, start = count * self.per_frame, self.offset + first * self.per_frame
            rows = (
                soundfile.read(self.path, length, start, dtype="int32", always_2d=True)[0] >> 32 - self.bits
            )
            return np.asarray(rows.reshape(count, self.per_frame, -1).transpose(0, 2, 1).reshape(count, -1))
        start, size = first * self.width, count * self.width
        odd = start % 2  # 12-bit samples come in pairs
        with self.path.open("rb") as file:
            file.seek(self.offset + (start - odd) * self.bits // 8)
            data = file.read(-(-(size + odd) * self.bits // 8))
        return self._decode(data)[odd : odd + size].reshape(count, self.width)

    def _decode(self, data: bytes) -> Values:
        if self.coding == 212:
            return _unpack_12_bits(data)
        if self.coding == 24:
            return unpack_24_bits(np.frombuffer(data, np.uint8))
        values = np.frombuffer(data, PLAIN[self.coding])
        return values.astype(np.int32) - (1 << self.bits - 1) if values.dtype.kind == "u" else values


def _unpack_12_bits(data: bytes) -> Values:
    """Two samples in three bytes; the middle byte holds the high bits of both."""
    triples = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3)
    high = triples[:, 1].astype(np.int16)
    pairs = np.empty((len(triples), 2), np.int16)
    pairs[:, 0] = high << 12 >> 4 | triples[:, 0]
    pairs[:, 1] = high >> 4 << 12 >> 4 | triples[:, 2]
    return pairs.ravel()
