"""A file's heart sounds, denoised and brought to a good level, into a file or to the sound card."""

from collections.abc import Iterable, Iterator
from pathlib import Path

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


def clean_sound(reader: ChunkedSignal, method: str = "default") -> Iterator[Samples]:
    """Blocks at `RATE`. One gain serves them all, set by the first minute that has any sound."""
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
    from ..sound.outputs import raw_playback
    from ..sound.synth import RATE as CARD_RATE

    raw_playback.play((np.column_stack([mono, mono]) for mono in resampled(blocks, RATE, CARD_RATE)), device)
