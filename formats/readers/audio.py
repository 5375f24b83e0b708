"""WAV, FLAC and whatever else libsndfile reads."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import soundfile

from .contents import Block, Column, Request, Waveform, block_rows

SCALE = re.compile(r"ECG, full scale (\d[\d.]*) mV")
"""How a file of ours says, in its comment, that it holds an ECG."""


def load(path: Path, request: Request) -> Waveform:
    with soundfile.SoundFile(path) as file:
        rate, width, length, container = file.samplerate, file.channels, file.frames, file.format
        scale = SCALE.search(file.comment)
    names = ["left", "right"] if width == 2 else [f"track {i}" for i in range(width)]
    columns = [Column(name, "mV", "ecg") if scale else Column(name) for name in names]
    gain = float(scale[1]) if scale else 1.0

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Block]:
        with soundfile.SoundFile(path) as file:
            file.seek(min(start, length))
            while len(block := file.read(block_rows(width), "float32", always_2d=True)):
                yield block[:, wanted] * gain

    return Waveform(container, float(rate), columns, length, blocks, audio=True)
