"""The artificial patient's sound file: 8 kHz, 16 bits, stereo, with its scale in the comment."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from ..errors import CardiobusError

RATE = 8000
LONGEST_S = (2**32 - 2**16) // (4 * RATE)
TOP = 2**15


def write_wav(
    path: Path, blocks: Iterable[NDArray[np.float64]], names: tuple[str, str], full_scale_mv: float
) -> None:
    scales = (f"{name[:40].replace(';', ',')}: {full_scale_mv:g} mV" for name in names)
    try:
        with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16", format="WAV") as file:
            file.comment = f"Full scale is {'; '.join(scales)}."
            for block in blocks:
                file.write(np.minimum(np.rint(block * TOP), TOP - 1).astype(np.int16))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts that a write was whole
        raise CardiobusError(
            f"Nothing can be written in {path.parent}. Check it, and the free space."
        ) from error
