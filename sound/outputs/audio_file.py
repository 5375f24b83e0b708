"""Our synthesiser into a WAV or FLAC file."""

from collections.abc import Iterable
from pathlib import Path

import soundfile

from ...errors import CardiobusError
from ...heart.signal import Samples
from ..synth import RATE
from ..synth.mixer import pcm16

LONGEST_WAV_S = (2**32 - 2**16) // (4 * RATE)


def write_audio(path: Path, blocks: Iterable[Samples]) -> None:
    """Stereo, 16 bits, in the format that the name's suffix says."""
    try:
        with soundfile.SoundFile(path, "w", RATE, channels=2, subtype="PCM_16") as file:
            for block in blocks:
                file.buffer_write(pcm16(block), "int16")
    except (soundfile.SoundFileError, AssertionError) as error:
        # On a full disk, soundfile fails an assertion about the number of frames written.
        raise CardiobusError(
            f"The sound cannot be written in {path.parent}. Check its permissions and the free space."
        ) from error
