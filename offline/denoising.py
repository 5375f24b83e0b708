"""A file's heart sounds, denoised and brought to a good level, into a file or to the sound card."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, Full, Queue

import numpy as np

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..formats.sound_file import MAX_WAV_BYTES, writing
from ..heart.auscultation.denoised_stream import METHODS, RATE, denoised
from ..heart.resampling.sinc import resampled
from ..heart.signal import Samples

SUFFIXES = (".wav", ".flac")
_LEVEL = 0.7  # of the usual peak
_LEVEL_FROM_S = 60
_LONGEST_WAV_S = MAX_WAV_BYTES // (2 * RATE)
_CARD_PATIENCE_S = 10


def clean_sound(reader: ChunkedSignal, method: str = "default") -> Iterator[Samples]:
    """Blocks at `listening.RATE`. One gain serves them all, set by the first minute that has any sound."""
    if method not in METHODS:
        raise CardiobusError(f"There is no method named {method!r}. Choose one of: {', '.join(METHODS)}.")
    if not reader.signal.columns("pcg"):
        raise CardiobusError(
            f"{reader.name} holds no heart sounds. Give a stethoscope's file, or its --channel."
        )
    peaks = []
    for block in _denoised(reader, method):
        if block.any():
            peaks.append(np.abs(block).max())
        if len(peaks) == _LEVEL_FROM_S:
            break
    if not peaks:
        raise CardiobusError(f"{reader.name}: no usable signal, only silence. Check the file and --channel.")
    gain = np.float32(_LEVEL / np.quantile(peaks, 0.9))
    return (np.clip(gain * block, -1, 1) for block in _denoised(reader, method))


def _denoised(reader: ChunkedSignal, method: str) -> Iterator[Samples]:
    rate, column = reader.signal.rate, reader.signal.columns("pcg")[0]
    chunks = reader.chunks(max(1, round(rate)), stop=reader.finite_length)
    return denoised((chunk.samples[:, column] for chunk in chunks), rate, method)


def check_destination(path: Path, seconds: float) -> None:
    if path.suffix.lower() not in SUFFIXES or path.is_dir():
        raise CardiobusError(f"{path} names no sound file. End its name in {' or '.join(SUFFIXES)}.")
    if path.suffix.lower() == ".wav" and seconds > _LONGEST_WAV_S:
        raise CardiobusError(f"WAV holds {_LONGEST_WAV_S // 3600} hours of this sound. Write .flac.")


def write(path: Path, blocks: Iterable[Samples]) -> None:
    """Mono, 16 bits."""
    with writing(path, RATE, 1, "PCM_16") as file:
        for block in blocks:
            file.write(block)


def play(blocks: Iterable[Samples], device: str | None = None) -> None:
    """Returns when all has been heard."""
    from ..sound.outputs.card import open_device
    from ..sound.synth import RATE as CARD_RATE

    waiting: Queue[Samples] = Queue(maxsize=2)
    frames = _frames(waiting)
    next(frames)
    if (card := open_device(device, frames)) is None:
        raise CardiobusError(
            "No sound card opens. Name one from `cardiobus sounds` with --device, or use --out."
        )
    try:
        for block in resampled(blocks, RATE, CARD_RATE):
            waiting.put(block, timeout=_CARD_PATIENCE_S)
        # Silence pushes the last sound through the queue and the card's own buffer.
        for _ in range(waiting.maxsize + 2):
            waiting.put(np.zeros(CARD_RATE // 5, np.float32), timeout=_CARD_PATIENCE_S)
    except Full:
        raise CardiobusError("The sound card stopped playing. Check that it is plugged in.") from None
    finally:
        card.close()


def _frames(waiting: Queue[Samples]) -> Generator[bytes, int, None]:
    """Runs in the card's thread, which asks for so many stereo frames at a time."""
    held = np.empty(0, np.float32)
    wanted = yield b""
    while True:
        with suppress(Empty):
            while len(held) < wanted:
                held = np.concatenate((held, waiting.get_nowait()))
        mono, held = np.pad(held[:wanted], (0, max(0, wanted - len(held)))), held[wanted:]
        wanted = yield np.repeat(mono, 2).tobytes()
