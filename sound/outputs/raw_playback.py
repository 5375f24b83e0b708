"""Ready-made frames on a sound card, untouched by the synthesiser, for `simulate` and `denoise`."""

from collections.abc import Generator, Iterable
from queue import Empty, Full, Queue
from threading import Event

import numpy as np
from numpy.typing import NDArray

from ...errors import CardiobusError
from ..synth import RATE
from .base import stderr_silenced
from .card import SILENT_S, open_device

FRAME_BYTES = 8
PIECE = RATE // 4
AHEAD = 40  # pieces: enough to play on while the next block is computed


def play(blocks: Iterable[NDArray[np.floating]], device: str | None) -> None:
    """Play stereo frames at `RATE` to their end, which may never come."""
    waiting: Queue[bytes] = Queue(AHEAD)
    starved = Event()
    frames = _frames(waiting, starved)
    next(frames)
    card = open_device(device, frames)
    if card is None:
        named = f" named {device!r}" if device else ""
        raise CardiobusError(
            f"No sound card{named} opens. See `cardiobus sounds`, or write a file with --out."
        )
    try:
        for block in blocks:
            for first in range(0, len(block), PIECE):
                waiting.put(block[first : first + PIECE].astype(np.float32).tobytes(), timeout=SILENT_S)
        waiting.put(bytes(PIECE * FRAME_BYTES), timeout=SILENT_S)  # pushes the end through the card's buffer
        starved.clear()
        starved.wait(AHEAD * PIECE / RATE + SILENT_S)
    except Full:
        raise CardiobusError("The sound card has stopped. Plug it in again, and start anew.") from None
    finally:
        with stderr_silenced():
            card.close()


def _frames(waiting: Queue[bytes], starved: Event) -> Generator[bytes, int, None]:
    """Runs in the card's thread, which must never wait."""
    held = b""
    wanted = yield b""
    while True:
        size = wanted * FRAME_BYTES
        try:
            while len(held) < size:
                held += waiting.get_nowait()
        except Empty:
            starved.set()
        answer, held = held[:size].ljust(size, b"\0"), held[size:]
        wanted = yield answer
