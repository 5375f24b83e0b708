"""A look-ahead limiter: it turns the gain down just before a peak that would clip, and slowly up again."""

import numpy as np

from ...heart.signal import Samples
from . import RATE

CEILING = 0.89
CELL = 48
"""The gain is set every so many frames, knowing the next cell, and is a straight line in between."""

_RECOVERY_PER_CELL = 4 * CELL / RATE
_RAMP = np.arange(CELL, dtype=np.float32) / CELL


class Limiter:
    def __init__(self) -> None:
        self._held = np.zeros((2, CELL), np.float32)
        self._gain = 1.0

    def limit(self, rows: Samples) -> Samples:
        """Takes two rows of whole cells, and gives as many, one cell late."""
        joined = np.concatenate([self._held, rows], axis=1)
        self._held, out = joined[:, -CELL:], joined[:, :-CELL]
        if self._gain == 1 and max(joined.max(), -joined.min()) <= CEILING:
            return out
        peaks = np.abs(joined).reshape(2, -1, CELL).max(axis=(0, 2))
        allowed = CEILING / np.maximum(np.maximum(peaks[:-1], peaks[1:]), CEILING)
        recovered = _RECOVERY_PER_CELL * np.arange(len(peaks))
        knots = np.minimum.accumulate(np.append(self._gain, allowed) - recovered) + recovered
        self._gain = 1.0 if knots[-1] > 1 - 1e-6 else float(knots[-1])
        out *= (knots[:-1, None] + np.diff(knots)[:, None] * _RAMP).ravel().astype(np.float32)
        return out
