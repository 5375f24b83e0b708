"""Our own recordings, read like any other file."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from ...heart.signal import Chunk, Signal
from ..reader import Reader
from . import names
from .contents import Column, Request, Unreadable


def open_recording(path: Path, request: Request) -> Reader:
    from ..recording import Recording

    recording = Recording(path)
    signal, length = recording.signal, recording.stop - recording.first
    if not length:
        raise Unreadable("the recording holds no samples. Choose another.")
    if request.rate not in (None, signal.rate):
        raise Unreadable(f"the recording knows its rate, {signal.rate:g} Hz. Leave out --rate.")
    if request.kind and (request.kind == "rr") != (signal.kind == "rr"):
        raise Unreadable(f"the recording is of kind {signal.kind}. Leave out --kind.")
    picked = _picked(signal, request)
    channels = [signal.channels[i] for i in picked]
    if request.channel is not None:
        kinds = ["pcg" if (request.kind or each.kind) == "pcg" else "ecg" for each in channels]
        channels = [replace(each, kind=kind) for each, kind in zip(channels, kinds, strict=True)]

    def stream(size: int, start: int) -> Iterator[Chunk]:
        return (Chunk(chunk.samples[:, picked], chunk.events) for chunk in recording.chunks(size, start))

    held = (
        f"{signal.rate:g} Hz, {', '.join(repr(each.name) for each in channels)}"
        if channels
        else "RR intervals"
    )
    started = recording.header.started + recording.first / signal.rate
    return Reader(
        path.stem, Signal(signal.rate, tuple(channels)), length, stream, started, [f"recording, {held}"]
    )


def _picked(signal: Signal, request: Request) -> list[int]:
    """All channels as they were recorded, so that the analysis repeats what was said live."""
    columns = [Column(each.name, each.unit, each.kind) for each in signal.channels]
    wanted = request.channel or request.kind
    return names.find(columns, wanted) if wanted and columns else list(range(len(columns)))
