"""Resampling to the one rate at which the built-in detectors work."""

import math

from ..jit import helper
from ..resampling.linear import LinearResampler

TICK_RATE = 200
"""Ticks a second. It is the rate for which Pan and Tompkins designed their filters."""


def ticks(seconds: float) -> int:
    return round(seconds * TICK_RATE)


class Grid(LinearResampler):
    """Resamples to ticks."""

    def __init__(self, rate: float, history: int = 0) -> None:
        super().__init__(rate, TICK_RATE, history)

    def in_samples(self, peak: float, decided: int) -> tuple[float, int]:
        """From ticks to a position among the samples, and to the sample that completed the deciding tick."""
        return peak * self.stride, math.ceil(decided * self.stride)


@helper
def parabolic_offset(before: float, top: float, after: float) -> float:
    """How far from the middle one of three ticks the parabola through them turns."""
    bend = before - 2.0 * top + after
    return 0.0 if bend == 0 else max(-0.5, min(0.5, 0.5 * (before - after) / bend))
