"""EDF+ with annotations, streamed in records of about a second.

edfio writes from memory: 160 MB for eight hours of two leads at 250 Hz, against 44 MB here at any length.
pyedflib streams, but it cuts annotations to 40 characters, and kept 60 of 90 in a test of one minute.
"""

import math
import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np

from ...atomic import replacing
from ..recording.stretch import Stretch
from .annotations import Annotation, annotations, utf8_line
from .result import ExportResult
from .scales import LARGEST, LOST, Scale, digitised, extremes, scale_for

MAX_TEXT_BYTES = 200
TIMEKEEPING_BYTES = 24
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


def write(stretch: Stretch, path: Path) -> ExportResult:
    rows = max(1, round(stretch.rate))
    seconds, records = _number(rows / stretch.rate), math.ceil(stretch.length / rows)
    ranges = [_physical_range(scale_for(*span)) for span in extremes(stretch)]
    scales = [_scale(float(low), float(high)) for low, high in ranges]
    room = _annotation_room(stretch, records * rows, records)
    texts = _texts(stretch, records * rows)
    text = next(texts, b"")
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(_header(stretch, records, seconds) + _signal_headers(stretch, ranges, rows, room))
        for number, block in enumerate(stretch.blocks(rows)):
            if len(block) < rows:
                block = np.pad(block, ((0, rows - len(block)), (0, 0)), constant_values=np.nan)
            notes = f"+{number * Decimal(seconds)}\x14\x14\0".encode()
            while text and len(notes + text) <= room:
                notes, text = notes + text, next(texts, b"")
            file.write(digitised(block, scales).T.tobytes() + notes.ljust(room, b"\0"))
    return ExportResult([path])


def _texts(stretch: Stretch, padded_length: int) -> Iterator[bytes]:
    """Each annotation as EDF+ spells it."""

    def spelled(note: Annotation) -> bytes:
        lasting = f"\x15{note.end - note.t:.4f}" if note.end > note.t else ""
        return (
            f"+{note.t:.4f}{lasting}\x14".encode()
            + (utf8_line(note.text, MAX_TEXT_BYTES) or b" ")
            + b"\x14\0"
        )

    yield from map(spelled, annotations(stretch))
    if padded_length > stretch.length:
        yield spelled(
            Annotation(stretch.length / stretch.rate, padded_length / stretch.rate, "gap", "padding")
        )


def _annotation_room(stretch: Stretch, padded_length: int, records: int) -> int:
    """Bytes in each record such that all annotations fit when each record is filled in turn."""
    total = longest = 0
    for text in _texts(stretch, padded_length):
        total, longest = total + len(text), max(longest, len(text))
    return 2 * math.ceil((TIMEKEEPING_BYTES + longest + total / records) / 2)


def _number(value: float) -> str:
    """As exact as eight characters allow."""
    plain = [np.format_float_positional(value, places, trim="-") for places in range(7, -1, -1)]
    fitting = [text for text in plain if len(text) <= 8 and abs(float(text) - value) <= abs(value) / 100]
    return fitting[0] if fitting else f"{value:.1e}"


def _physical_range(scale: Scale) -> tuple[str, str]:
    return _number((LOST - scale.baseline) / scale.gain), _number((LARGEST - scale.baseline) / scale.gain)


def _scale(low: float, high: float) -> Scale:
    gain = (LARGEST - LOST) / (high - low)
    return Scale(gain, LOST - low * gain)


def _field(value: object, width: int) -> bytes:
    text = "".join(c if " " <= c <= "~" else "_" for c in str(value).replace("µ", "u"))
    return text.encode()[:width].ljust(width)


def _header(stretch: Stretch, records: int, seconds: str) -> bytes:
    began, signals = time.localtime(stretch.began), len(stretch.signal.channels) + 1
    date = f"{began.tm_mday:02}-{MONTHS[began.tm_mon - 1]}-{began.tm_year}"
    if not 1985 <= began.tm_year <= 2084:  # EDF's two digits mean these years.
        date, began = "X", time.strptime("1985", "%Y")
    fields = [
        (0, 8),
        (f"X X X {stretch.header.subject.replace(' ', '_') or 'X'}", 80),
        (f"Startdate {date} X X cardiobus", 80),
        (time.strftime("%d.%m.%y%H.%M.%S", began), 16),
        (256 * (1 + signals), 8),
        ("EDF+C", 44),
        (records, 8),
        (seconds, 8),
        (signals, 4),
    ]
    return b"".join(_field(*field) for field in fields)


def _signal_headers(stretch: Stretch, ranges: list[tuple[str, str]], rows: int, room: int) -> bytes:
    signals: list[tuple[object, ...]] = [
        (channel.name, "", channel.unit, low, high, LOST, LARGEST, "", rows, "")
        for channel, (low, high) in zip(stretch.signal.channels, ranges, strict=True)
    ]
    signals.append(("EDF Annotations", "", "", -1, 1, LOST, LARGEST, "", room // 2, ""))
    return b"".join(_field(signal[i], width) for i, width in enumerate(SIGNAL_FIELDS) for signal in signals)
