"""The samples as 24-bit WAV at their own rate: heart sounds to listen to, or an ECG for audio tools."""

from pathlib import Path

import numpy as np

from ..recording.stretch import Stretch
from ..sound_file import MAX_WAV_BYTES, writing
from .result import ExportResult
from .scales import extremes, round_below

SAMPLE_BYTES = 3


def write(stretch: Stretch, path: Path) -> ExportResult:
    channels, rate = stretch.signal.channels, max(1, round(stretch.rate))
    peaks = [max(-low, high) or 1.0 for low, high in extremes(stretch)]
    gains = [
        1.0 if c.kind == "pcg" and p <= 1 else round_below(1 / p)
        for c, p in zip(channels, peaks, strict=True)
    ]
    scales = [f"{c.name}: {1 / gain:g} {c.unit}".strip() for c, gain in zip(channels, gains, strict=True)]
    notes = [f"Full scale is {'; '.join(scales)}. Lost samples are 0."]
    if rate != stretch.rate:
        notes.append(f"WAV knows only whole rates: it says {rate} Hz for {stretch.rate:g} Hz.")
    container = "WAV" if stretch.length * len(channels) * SAMPLE_BYTES < MAX_WAV_BYTES else "RF64"
    with writing(path, rate, len(channels), "PCM_24", container) as file:
        file.comment = " ".join(notes)
        for block in stretch.blocks():
            file.write(np.nan_to_num(block, posinf=0, neginf=0) * np.array(gains))
    return ExportResult([path], notes)
