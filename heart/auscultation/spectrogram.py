"""The power of a sound in a few bands, fifty times a second."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..signal import Samples

RATE = 2000
FRAME_RATE = 50
STRIDE = RATE // FRAME_RATE
WIDTH = 128
_EDGES = np.array([1, 2, 3, 4, 5, 7, 9, 11, 14, 18, 23, 29, 37, 47, 59])  # in bins of RATE / WIDTH
BANDS = len(_EDGES) - 1
CENTRES_HZ = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 * RATE / WIDTH
_TAPER = np.hanning(WIDTH + 2)[1:-1]
SILENCE = -20.0


def log_power(sound: NDArray[np.float32]) -> Samples:
    """In bels. Frame `i` is centred on sample `i * STRIDE + WIDTH / 2`; it is NaN if a sample was lost."""
    if len(sound) < WIDTH:
        return np.empty((0, BANDS), np.float32)
    pieces = sliding_window_view(sound.astype(np.float64), WIDTH)[::STRIDE]
    offsets = (pieces * _TAPER).sum(axis=1, keepdims=True) / _TAPER.sum()
    power = np.abs(np.fft.rfft((pieces - offsets) * _TAPER)[:, : _EDGES[-1]]) ** 2
    frames: Samples = np.log10(np.add.reduceat(power, _EDGES[:-1], axis=1) + 10**SILENCE).astype(np.float32)
    return frames
