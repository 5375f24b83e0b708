"""ISHNE, the exchange format of Holter recorders. Its Python library would load a whole day at once."""

import struct
from pathlib import Path

import numpy as np

from .common.contents import Column, ReadOptions, UnreadableFile, Values, Waveform, local_time
from .common.rows import GappedRows, Gaps, Rows, interleaved

HEADER = 522
DATA_OFFSET, DATE, TIME, LEAD_COUNT, LEAD_CODES, NANOVOLTS, RATE = 22, 138, 150, 156, 158, 206, 272
"""Where the header has these fields."""
LEADS = dict(
    enumerate(
        [
            "X",
            "Y",
            "Z",
            "I",
            "II",
            "III",
            "aVR",
            "aVL",
            "aVF",
            "V1",
            "V2",
            "V3",
            "V4",
            "V5",
            "V6",
            "ES",
            "AS",
            "AI",
        ],
        2,
    )
)
LEAD_FAULT = -32768


def load(path: Path, request: ReadOptions) -> Waveform:
    with path.open("rb") as file:
        header = file.read(HEADER)
    if len(header) < HEADER:
        raise UnreadableFile("its header is cut short. Copy it again.")

    def shorts(offset: int, count: int = 1) -> tuple[int, ...]:
        return struct.unpack_from(f"<{count}h", header, offset)

    (count,), (offset,) = shorts(LEAD_COUNT), struct.unpack_from("<I", header, DATA_OFFSET)
    if not 1 <= count <= 12:
        raise UnreadableFile(f"its header gives {count} leads, where ISHNE has 1 to 12. Export it again.")
    stored = interleaved(path, "<i2", count, max(offset, HEADER))

    def read(first: int, stop: int) -> Values:
        digital = stored.read(first, stop)
        return np.where(digital == LEAD_FAULT, np.nan, digital)

    steps = shorts(NANOVOLTS, count)
    columns = [
        Column(LEADS.get(code, f"ECG {i + 1}"), "nV" if step > 0 else "", "ecg")
        for i, (code, step) in enumerate(zip(shorts(LEAD_CODES, count), steps, strict=True))
    ]
    rows = GappedRows(Rows(stored.length, count, read), Gaps(), float(max(shorts(RATE)[0], 0)) or None)
    found = rows.waveform("ISHNE", columns, [max(step, 1) for step in steps])
    found.started = local_time(*reversed(shorts(DATE, 3)), *shorts(TIME, 3))
    return found
