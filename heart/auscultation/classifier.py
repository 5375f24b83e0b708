"""Normal or abnormal, from the spectrum of each part of the heart's cycle."""

import numpy as np
from numpy.typing import NDArray

from .cycles import Row
from .listener import Opinion
from .spectrogram import Frames

_SLICES = (3, 6, 3, 6)  # of S1, systole, S2 and diastole


def describe(frames: Frames, edges: NDArray[np.float64]) -> Row:
    """The mean of each band in each slice of a cycle. `edges` are those of its four states, in frames."""
    cuts = np.interp(np.arange(sum(_SLICES) + 1), np.cumsum((0, *_SLICES)), edges)[:, None]
    cover = np.diff(np.clip(cuts - np.arange(len(frames)) + 0.5, 0, 1), axis=0)
    used = cover.any(axis=0)
    with np.errstate(invalid="ignore"):
        means: Row = (cover[:, used] @ frames[used] / cover.sum(axis=1, keepdims=True)).astype(np.float32)
    return means


def judge(timings: Row, descriptions: Row) -> Opinion:
    return Opinion("unsure", 0.0, "not trained")
