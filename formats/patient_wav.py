"""The artificial patient's sound file: 8 kHz, 16 bits, stereo, with its scale in the comment."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .sound_file import MAX_WAV_BYTES, writing

RATE = 8000
LONGEST_S = MAX_WAV_BYTES // (4 * RATE)
TOP = 2**15


@contextmanager
def wav_writer(
    path: Path, names: tuple[str, str], full_scale_mv: float
) -> Iterator[Callable[[NDArray[np.float64]], None]]:
    """A function that takes frames from -1 to 1. The file appears if the block ends well."""
    scales = (f"{name[:40].replace(';', ',')}: {full_scale_mv:g} mV" for name in names)
    with writing(path, RATE, 2, "PCM_16", "WAV") as file:
        file.comment = f"Full scale is {'; '.join(scales)}."
        yield lambda block: file.write(np.minimum(np.rint(block * TOP), TOP - 1).astype(np.int16))
