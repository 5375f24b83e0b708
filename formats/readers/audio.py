"""WAV, FLAC and whatever else libsndfile reads."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from .common.contents import Column, ReadOptions, Values, Waveform, block_rows

SCALES = re.compile(r"Full scale is (.*?)\.(?: Lost.*)?")
SCALE = re.compile(r"(.*): (\d[\d.]*(?:e[-+]\d+)?) ?(.*)")
DATA_MISSING = re.compile(r"(?m)^data : \d+ \(should be")
"""In libsndfile's log of a WAV file that holds less than its header says."""


def load(path: Path, request: ReadOptions) -> Waveform:
    with soundfile.SoundFile(path) as file:
        rate, width, length, container = file.samplerate, file.channels, file.frames, file.format
        comment, cut = file.comment, bool(DATA_MISSING.search(file.extra_info))
    if container == "FLAC" and length and _is_beyond_end(path, length - 1):
        length, cut = (
            bisect_left(range(length - 1), True, key=lambda frame: _is_beyond_end(path, frame)),
            True,
        )
    columns, gains = _described(comment, width)

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Values]:
        with soundfile.SoundFile(path) as file:
            file.seek(min(start, length))
            while len(
                block := file.read(min(block_rows(width), length - file.tell()), "float32", always_2d=True)
            ):
                yield np.where(np.isfinite(block), block, np.nan)[:, wanted] * gains[list(wanted)]

    notes = ["cut short: it is read up to there"] * cut
    return Waveform(container, float(rate), columns, length, blocks, notes=notes, audio=True)


def _is_beyond_end(path: Path, frame: int) -> bool:
    """A FLAC file states its whole length, however much of it is there."""
    try:
        return not len(soundfile.read(path, frames=1, start=frame)[0])
    except soundfile.SoundFileError:
        return True


def _described(comment: str, width: int) -> tuple[list[Column], Values]:
    """The files that we write name their tracks and scales: `Full scale is MLII: 5 mV; V1: 5 mV.`"""
    listed = SCALES.fullmatch(comment)
    scales = [found for part in (listed[1] if listed else "").split("; ") if (found := SCALE.fullmatch(part))]
    if len(scales) == width:
        columns = [
            Column(name, unit, "ecg" if unit == "mV" else None)
            for name, _, unit in map(re.Match.groups, scales)
        ]
        return columns, np.array([scale[2] for scale in scales], np.float32)
    names = ["left", "right"] if width == 2 else [f"track {i}" for i in range(width)]
    return list(map(Column, names)), np.ones(width, np.float32)
