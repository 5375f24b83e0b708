"""Our own recordings, read like any other file."""

from pathlib import Path

from ..reader import Reader
from .contents import Request, Unreadable


def open_recording(path: Path, request: Request) -> Reader:
    from ..recording import Recording

    recording = Recording(path)
    signal, length = recording.signal, recording.stop - recording.first
    if not length:
        raise Unreadable("the recording holds no samples. Choose another.")
    if request.rate not in (None, signal.rate):
        raise Unreadable(f"the recording knows its rate, {signal.rate:g} Hz. Leave out --rate.")
    held = f"{signal.rate:g} Hz, {signal.kind.upper()}" if signal.channels else "RR intervals"
    started = recording.header.started + recording.first / signal.rate
    return Reader(path.stem, signal, length, recording.chunks, started, [f"recording, {held}"])
