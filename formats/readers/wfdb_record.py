"""WFDB records.

The `wfdb` package loads pandas, so it reads only the rare kinds. Eight hours of two leads at 250 Hz take
42 MB and 0.3 s here, and 82 MB and 1.0 s through the package.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import wfdb_header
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


def load(path: Path, request: ReadOptions) -> Waveform:
    header = wfdb_header.parse(path)
    if header.segmented or not all(map(_is_common, header.traces)):
        return _through_package(path, header)
    if not header.traces:
        raise UnreadableFile("the record has no signals. Choose one that has an ECG.")
    files = {
        name: SignalFile(_located(path, name), [trace for trace in header.traces if trace.file == name])
        for name in dict.fromkeys(trace.file for trace in header.traces)
    }
    held = min(file.length for file in files.values())
    length = min(held, header.length or held)
    places = [(file, i) for file in files.values() for i in range(len(file.traces))]

    def blocks(columns: Sequence[int], start: int) -> Iterator[Values]:
        rows, wanted = block_rows(len(places)), [places[column] for column in columns]
        for first in range(start, length, rows):
            count = min(rows, length - first)
            digital = {file: file.read(first, count) for file in {file for file, _ in wanted}}
            yield np.column_stack([_physical(digital[file][:, i], file.traces[i]) for file, i in wanted])

    columns = [Column(file.traces[i].name, file.traces[i].unit) for file, i in places]
    notes = [f"cut short: {length} of {header.length} samples are there"] * (length < (header.length or 0))
    return Waveform("WFDB", header.rate, columns, length, blocks, header.started, notes=notes)


def _located(header: Path, name: str) -> Path:
    """A signal file lies beside its header; if both were renamed, it has the header's stem."""
    named = header.with_name(Path(name).name)
    found = named if named.is_file() else beside(header, named.suffix)
    if found is None:
        raise UnreadableFile(f"its signal file {named.name} is missing. Put it beside the header.")
    return found


def _is_common(trace: WfdbSignal) -> bool:
    return trace.coding in BITS and trace.per_frame == 1 and not trace.skew


def _physical(digital: Values, trace: WfdbSignal) -> Values:
    values = digital.astype(np.float32)
    values[digital == -(1 << BITS[trace.coding] - 1)] = np.nan  # the lowest code marks a missing sample
    values -= trace.baseline
    values /= trace.gain
    return values


class SignalFile:
    """The signals that are interleaved in one file."""

    def __init__(self, path: Path, traces: list[WfdbSignal]) -> None:
        self.path, self.traces, self.width = path, traces, len(traces)
        self.coding, self.offset = traces[0].coding, traces[0].offset
        self.bits = BITS[self.coding]
        if self.coding in FLAC:
            import soundfile

            with soundfile.SoundFile(path) as file:
                self.length = int(file.frames) - self.offset
        else:
            self.length = max(path.stat().st_size - self.offset, 0) * 8 // (self.bits * self.width)

    def read(self, first: int, count: int) -> Values:
        if self.coding in FLAC:
            import soundfile

            rows = soundfile.read(self.path, count, self.offset + first, dtype="int32", always_2d=True)[0]
            return np.asarray(rows >> 32 - self.bits)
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


def _through_package(path: Path, header: WfdbHeader) -> Waveform:
    """Segments, skew, rare codings, and signals of several rates, which are averaged to the frame rate."""
    import wfdb

    if path.suffix != ".hea":
        raise UnreadableFile("a WFDB header of this kind must end in .hea. Rename it.")
    read = partial(wfdb.rdrecord, str(path.absolute().with_suffix("")))
    length = header.length or int(read().sig_len)
    layout: Any = read(sampto=1) if header.length else read()
    units = layout.units or [None] * layout.n_sig
    columns = [Column(name or "", unit or "") for name, unit in zip(layout.sig_name, units, strict=True)]

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        rows = block_rows(len(columns))
        for first in range(start, length, rows):
            yield read(sampfrom=first, sampto=min(first + rows, length), channels=list(wanted)).p_signal

    return Waveform("WFDB", header.rate, columns, length, blocks, header.started)
