"""The sound of an MP4 file, such as a phone's voice memo, through PyAV, which is an extra."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common.contents import Column, ReadOptions, UnreadableFile, Values, Waveform, check_unpacked
from .common.rows import GappedRows, Gaps, spooled


def load(path: Path, request: ReadOptions) -> Waveform:
    try:
        import av
    except ImportError:
        raise UnreadableFile("it is M4A audio, which needs PyAV. Run `pip install av`.") from None
    notes: list[str] = []

    def blocks(container: Any) -> Iterator[Values]:
        mono, count = av.AudioResampler("fltp", "mono"), 0
        try:
            for frame in container.decode(audio=0):
                check_unpacked(count := count + frame.samples, path.stat().st_size)
                yield from (each.to_ndarray().T.astype(np.float64) for each in mono.resample(frame))
        except av.FFmpegError:
            notes.append("cut short or damaged: it is read up to there")

    # With the format named and a file object, FFmpeg follows no playlist or address.
    with path.open("rb") as file, av.open(file, "r", format="mp4", metadata_errors="replace") as container:
        if not container.streams.audio:
            raise UnreadableFile("it is a video or a picture without sound. Choose a recording with sound.")
        rows, rate = spooled(blocks(container), 1), float(container.streams.audio[0].rate)
    found = GappedRows(rows, Gaps(), rate).waveform("M4A", [Column("track 0")])
    found.audio, found.notes = True, notes
    return found
