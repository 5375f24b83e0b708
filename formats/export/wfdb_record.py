"""A WFDB record: header, 16-bit signal file and MIT annotations, all streamed.

`wfdb.wrsamp` writes from memory: 750 MB and 6.7 s for eight hours of two leads at 250 Hz, against 45 MB and
0.9 s here.
"""

import heapq
import re
import struct
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...atomic import replacing
from ..recording.stretch import Stretch
from .annotations import Annotation, beats, remarks, utf8_line
from .result import ExportResult
from .scales import digitised, extremes, scale_for

BEAT_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13}
NOISE, NOTE, RHYTHM, SKIP, SUBTYPE, AUX = 14, 22, 28, 59, 61, 63
UNREADABLE = 0xFF
MAX_STEP = 1023
RHYTHMS = {
    "vf": "(VF",
    "asystole": "(ASYS",
    "vt": "(VT",
    "af": "(AFIB",
    "flutter": "(AFL",
    "svt": "(SVTA",
    "av_block_3": "(B3",
    "av_block_2": "(BII",
    "paced": "(P",
    "bigeminy": "(B",
}
"""WFDB knows one rhythm at a time: where episodes overlap, the first of these. Others become notes."""


class WfdbAnnotation(NamedTuple):
    t: float
    code: int
    text: str = ""
    subtype: int = 0


def write(stretch: Stretch, path: Path) -> ExportResult:
    name = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem if path.suffix in (".hea", ".dat", ".atr") else path.name)
    suffixes = [".hea", ".atr", ".dat"] if stretch.signal.channels else [".hea", ".atr"]
    paths = [path.with_name(name + suffix) for suffix in suffixes]
    with ExitStack() as stack:
        header, marks, *signal = (stack.enter_context(replacing(each)) for each in paths)
        lines = _write_signal(stretch, signal[0], name) if signal else []
        header.write_bytes(_header(stretch, name, lines))
        with marks.open("wb") as file:
            file.writelines(_encoded(_marks(stretch), stretch))
    return ExportResult(paths)


def _write_signal(stretch: Stretch, path: Path, name: str) -> list[str]:
    """Returns the header's line for each channel."""
    scales = [scale_for(*span) for span in extremes(stretch)]
    sums = np.zeros(len(scales), np.int64)
    with path.open("wb") as file:
        for block in stretch.blocks():
            values = digitised(block, scales)
            sums += values.sum(axis=0, dtype=np.int64)
            file.write(values.tobytes())
    initial = digitised(next(stretch.blocks(1)), scales)[0]
    lines = []
    for channel, scale, first, total in zip(stretch.signal.channels, scales, initial, sums, strict=True):
        unit = re.sub(r"[^A-Za-z0-9%/]", "", channel.unit.replace("µ", "u")) or "NU"
        gain = np.format_float_positional(scale.gain, precision=12, trim="-")
        checksum = total.astype(np.int16)
        lines.append(
            f"{name}.dat 16 {gain}({scale.baseline})/{unit} 16 0 {first} {checksum} 0 {channel.name}"
        )
    return lines


def _header(stretch: Stretch, name: str, signals: list[str]) -> bytes:
    began = time.strftime("%H:%M:%S %d/%m/%Y", time.localtime(stretch.began))
    lines = [
        f"{name} {len(signals)} {stretch.rate:.12g} {stretch.length} {began}",
        *signals,
        f"# Subject: {stretch.header.subject}",
        "# Recorded and annotated by cardiobus, which is not a medical device.",
    ]
    return b"".join(utf8_line(line, 250) + b"\n" for line in lines)


def _marks(stretch: Stretch) -> Iterator[WfdbAnnotation]:
    found = remarks(stretch)
    rhythms = [remark for remark in found if remark.kind == "episode" and remark.text in RHYTHMS]
    noise = [remark for remark in found if remark.kind == "gap" or remark[2:] == ("episode", "noise")]
    placed = {*rhythms, *noise}
    marks = [
        WfdbAnnotation(t, RHYTHM, next((name for label, name in RHYTHMS.items() if label in active), "(N"))
        for t, active in _changes(rhythms)
    ]
    marks += [WfdbAnnotation(t, NOISE, subtype=UNREADABLE if active else 0) for t, active in _changes(noise)]
    for remark in (remark for remark in found if remark not in placed):
        lasting = f" for {remark.end - remark.t:.1f} s" if remark.kind == "episode" else ""
        # Readers take a note on sample 0 for a definition, not an annotation.
        marks.append(WfdbAnnotation(max(remark.t, 1 / stretch.rate), NOTE, remark.text + lasting))
    return heapq.merge(
        (WfdbAnnotation(beat.t, BEAT_CODES[beat.text]) for beat in beats(stretch)), sorted(marks)
    )


def _changes(spans: list[Annotation]) -> list[tuple[float, set[str]]]:
    """At each edge of some spans, the texts of those that hold from there on."""
    active: Counter[str] = Counter()
    changes = {}
    for t, step, text in sorted([(s.t, 1, s.text) for s in spans] + [(s.end, -1, s.text) for s in spans]):
        active[text] += step
        changes[t] = set(+active)
    return list(changes.items())


def _encoded(marks: Iterable[WfdbAnnotation], stretch: Stretch) -> Iterator[bytes]:
    def word(code: int, value: int) -> bytes:
        return struct.pack("<H", code << 10 | value)

    previous = 0
    for mark in (mark for mark in marks if mark.t < stretch.end - stretch.start):
        sample = min(round(mark.t * stretch.rate), stretch.length - 1)
        step, previous = sample - previous, sample
        if step > MAX_STEP:
            yield word(SKIP, 0) + struct.pack("<HH", step >> 16, step & 0xFFFF)
            step = 0
        yield word(mark.code, step)
        if mark.subtype:
            yield word(SUBTYPE, mark.subtype)
        if text := utf8_line(mark.text, 255):
            yield word(AUX, len(text)) + text + bytes(len(text) % 2)
    yield word(0, 0)
