"""The contract of a detector. A user's own needs no base class, only these two methods."""

from collections.abc import Sequence
from typing import Protocol

from ..signal import Floats, Samples

PEAK, DECIDED, LEVEL, CLARITY = range(4)
"""A beat as a row. The default detector adds the beats' running height, and a score from 0 to 1."""

Peaks = Sequence[tuple[float, int]] | Floats
"""For each R peak its index, which may be fractional, and the index of the sample that decided it."""

REFRACTORY_S = 0.16
"""Two beats are never closer than this."""

FLUSH_S = 2.5
"""At the end a detector is given this much of a still signal, so that it decides what it has seen."""

LOWEST_RATE = 50.0
HIGHEST_RATE = 384_000.0


class DetectorError(ValueError):
    """The rate is out of range, or a user's detector broke the contract. The message is for users."""


class PeakDetector(Protocol):
    """Indices count from the first sample pushed."""

    def __init__(self, rate: float) -> None: ...

    def push(self, samples: Samples) -> Peaks:
        """Take the next filtered samples, and return the peaks that they decide."""


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        limits = f"{LOWEST_RATE:g} to {HIGHEST_RATE:g} samples a second"
        raise DetectorError(f"Beats are found at {limits}, not at {rate:g}. Check the rate.")
