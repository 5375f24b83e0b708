"""Our own recordings, read like any other file."""

from pathlib import Path

from ..chunked_signal import ChunkedSignal
from .common.contents import ReadOptions, UnreadableFile


def open_recording(path: Path, request: ReadOptions) -> ChunkedSignal:
    from ..recording import Recording

    recording = Recording(path)
    signal, length = recording.signal, recording.stop - recording.first
    if not length:
        raise UnreadableFile("the recording holds no samples. Choose another.")
    if request.rate not in (None, signal.rate):
        raise UnreadableFile(f"the recording knows its rate, {signal.rate:g} Hz. Leave out --rate.")
    held = f"{signal.rate:g} Hz, {signal.kind.upper()}" if signal.channels else "RR intervals"
    started = recording.header.started + recording.first / signal.rate
    return ChunkedSignal(path.stem, signal, length, recording.chunks, started, [f"recording, {held}"])
