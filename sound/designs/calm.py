"""A design for hours of listening: it takes attention only in proportion to what has changed."""

import math
from collections.abc import Iterator

from ..tuning import Tuning
from .base import Design, Note, Pulse

SCALE = (60, 62, 64, 67, 69, 72, 74, 76, 79, 81)
"""C major pentatonic: whichever of its notes ring together, they do not clash."""

QUIETEST, LOUDEST = 0.05, 0.5
HARMLESS = 2
"""Breathing moves beats by about the threshold. Unrest begins at this many thresholds..."""
FULL_DEVIATION = 0.2
"""...and is full this far beyond."""
MEMORY_S = 6.0
LEAST_UNREST = {"brady": 0.25, "tachy": 0.35, "bigeminy": 0.5, "af": 0.6, "flutter": 0.7, "vt": 1.0}


class Calm(Design):
    """A barely audible pulse while all is well, which grows louder and higher with unrest."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._lasting = 0.0

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        excess = abs(pulse.deviation) - HARMLESS * self.tuning.threshold
        surprise = min(max(excess / FULL_DEVIATION, 0), 1)
        self._lasting += (surprise - self._lasting) * (1 - math.exp(-pulse.interval / MEMORY_S))
        named = max((LEAST_UNREST.get(label, 0) for label in pulse.rhythms), default=0)
        level = max(self._lasting, named)
        unrest = level + (1 - level) * surprise * 0.7
        pitch = SCALE[round(unrest * (len(SCALE) - 1))]
        yield Note(0, "felt", pitch, length=0.3, gain=QUIETEST * (LOUDEST / QUIETEST) ** unrest)
