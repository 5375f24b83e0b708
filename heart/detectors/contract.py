"""What a detector is. A user's own needs no base class: these two methods are all."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Trace = NDArray[np.float32]
"""Consecutive samples of one lead."""

Peaks = Sequence[tuple[float, int]] | NDArray[np.float64]
"""For each R peak its index, which may be fractional, and the index of the sample that decided it."""

REFRACTORY_S = 0.16
"""Two beats are never closer than this."""

LOWEST_RATE = 50.0
HIGHEST_RATE = 50_000.0


class PeakDetector(Protocol):
    """Indices count from the first sample pushed. An optional `finish()` gives the peaks left at the end."""

    def __init__(self, rate: float) -> None: ...

    def push(self, samples: Trace) -> Peaks:
        """Take the next filtered samples, and return the peaks that they decide."""
