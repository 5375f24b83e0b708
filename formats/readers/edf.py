"""EDF, EDF+ and their 24-bit form BDF, a few data records at a time.

No library reads all that users have: pyedflib refuses a file that is cut short or has gaps (EDF+D), and
edfio loads BDF whole. Eight hours of two leads at 250 Hz take 53 MB here, and 62 MB through edfio.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .common import names
from .common.contents import (
    MAX_MARKERS,
    Column,
    FileMarker,
    ReadOptions,
    UnreadableFile,
    Values,
    Waveform,
    local_time,
    unpack_24_bits,
)
from .common.rows import GappedRows, Gaps, Rows

HEADER = 256
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
BYTES_AT_A_TIME = 4 << 20
ANNOTATION = re.compile(rb"([-+]\d+(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")


class EdfSignal(NamedTuple):
    """One signal: physical = digital * gain + offset. `place` counts samples from the start of a record."""

    column: Column
    gain: float
    offset: float
    place: int
    size: int

    @property
    def is_annotations(self) -> bool:
        return self.column.name.endswith("DF Annotations")


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: bytes) -> float:
    return float(_text(field).replace(",", ".") or 0)


class EdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self.header = file.read(HEADER)
            count = int(_number(self.header[252:256]))
            table = [[file.read(width) for _ in range(count)] for width in FIELD_WIDTHS]
        self.start = HEADER * (count + 1)
        if count < 1 or path.stat().st_size < self.start:
            raise UnreadableFile("its header is cut short. Copy it again.")
        self.sample_bytes = 3 if self.header[0] == 0xFF else 2
        self.record_s = _number(self.header[244:252])
        self.signals: list[EdfSignal] = []
        place = 0
        for label, _, unit, *numbers, _, samples, _ in zip(*table, strict=True):
            low, high, lowest, highest = map(_number, numbers)
            gain = (high - low) / (highest - lowest) if highest != lowest and high != low else 1.0
            size = max(int(_number(samples)), 0)
            self.signals.append(
                EdfSignal(Column(_text(label), _text(unit)), gain, low - gain * lowest, place, size)
            )
            place += size
        self.record_bytes = place * self.sample_bytes
        self.promised = int(_number(self.header[236:244]))  # -1 while it is being written
        held = (path.stat().st_size - self.start) // max(self.record_bytes, 1)
        self.records = min(held, self.promised) if self.promised > 0 else held

    @property
    def started(self) -> float | None:
        found = re.findall(r"\d+", _text(self.header[168:176]) + " " + _text(self.header[176:184]))
        is_withheld = _text(self.header[88:168]).split()[:2] == ["Startdate", "X"]  # As EDF+ anonymises it.
        if len(found) != 6 or is_withheld:
            return None
        day, month, year, *time = map(int, found)
        return local_time(year + (1900 if year >= 85 else 2000), month, day, *time)

    def raw(self, signal: EdfSignal, first: int, stop: int) -> Iterator[Values]:
        """The bytes of one signal, a row per record."""
        size = max(BYTES_AT_A_TIME // self.record_bytes, 1)
        low, high = signal.place * self.sample_bytes, (signal.place + signal.size) * self.sample_bytes
        for record in range(first, stop, size):
            count, offset = min(size, stop - record), self.start + record * self.record_bytes
            data = np.fromfile(self.path, np.uint8, count * self.record_bytes, offset=offset)
            yield data.reshape(count, -1)[:, low:high].copy()

    def samples(self, signal: EdfSignal, per_record: int, first: int, stop: int) -> Values:
        """A signal at `per_record` samples a record; one of another rate gives its nearest sample."""
        record = first // per_record
        data = np.concatenate(list(self.raw(signal, record, -(-stop // per_record))))
        digital = unpack_24_bits(data) if self.sample_bytes == 3 else data.view("<i2").ravel()
        places = (np.arange(first, stop) - record * per_record) * signal.size // per_record
        return np.asarray(digital[places] * signal.gain + signal.offset)


def load(path: Path, request: ReadOptions) -> Waveform:
    file = EdfFile(path)
    signals = [signal for signal in file.signals if not signal.is_annotations and signal.size]
    if not signals or not file.record_s > 0:
        raise UnreadableFile("it holds annotations but no signal. Choose the file that they belong to.")
    columns = [signal.column for signal in signals]
    per_record = signals[names.leading(columns, [signal.size for signal in signals], request)].size
    rate = float(f"{per_record / file.record_s:.12g}")
    gaps, notes = _annotations(file, per_record, rate)
    length = file.records * per_record

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        def read(first: int, stop: int) -> Values:
            return np.column_stack([file.samples(signals[i], per_record, first, stop) for i in wanted])

        return GappedRows(Rows(length, len(wanted), read), gaps, None).blocks(range(len(wanted)), start)

    name = "BDF" if file.sample_bytes == 3 else "EDF"
    total = length + int(gaps.sizes.sum())
    markers = [FileMarker(t * rate, text) for t, text in notes]
    found = Waveform(name, rate, columns, total, blocks, file.started, markers)
    if file.records < file.promised:
        found.notes.append(f"cut short: {file.records} of {file.promised} data records are there")
    if len(gaps.rows):
        found.notes.append(f"gaps between its data records: {len(gaps.rows)}")
    return found


def _annotations(file: EdfFile, per_record: int, rate: float) -> tuple[Gaps, list[tuple[float, str]]]:
    """The first annotation of each record is its time, which shows the gaps of a discontinuous file."""
    notes: list[tuple[float, str]] = []
    rows, sizes = [], []
    broken, zero, missing = file.header[195:197] == b"+D", None, 0
    for number, signal in enumerate(
        signal for signal in file.signals if signal.is_annotations and signal.size
    ):
        records = (row.tobytes() for block in file.raw(signal, 0, file.records) for row in block)
        for record, data in enumerate(records):
            for k, (onset, texts) in enumerate(ANNOTATION.findall(data)):
                zero = float(onset) if zero is None else zero
                t = float(onset) - zero
                late = round(t * rate) - record * per_record - missing
                if broken and number == k == 0 and late > 0:
                    rows.append(record * per_record)
                    sizes.append(late)
                    missing += late
                if len(notes) < MAX_MARKERS:
                    notes += [(t, _text(text)) for text in texts.split(b"\x14") if text]
    return Gaps(np.array(rows, np.int64), np.array(sizes, np.int64)), notes
