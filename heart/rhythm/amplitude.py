"""The cheapest measures of one lead: its tallest deflection, a sign of a QRS complex, and its noise."""

import math
from typing import NamedTuple

from ..jit import kernel
from ..signal import Samples
from .kernel_math import TINY
from .lead_buffer import RATE, SPAN

SPIKE_CREST = 6.0
"""A QRS complex towers this far over the mean of its second. Noise and fibrillation do not."""


class Deflection(NamedTuple):
    """The tallest departure from the trace 60 ms to either side, its ratio to the mean, and its sharpness.

    `smooth_height` is that of the trace averaged over 50 ms, which leaves little of a pacing spike.
    """

    height: float
    crest: float
    sharpness: float
    smooth_height: float


def deflection(wave: Samples, older: float = 1.0, newer: float = 0.0) -> Deflection:
    """Between two ages, in seconds before the end of `wave`."""
    return Deflection(*_deflection(wave, SPAN - round(older * RATE), SPAN - round(newer * RATE)))


@kernel
def _deflection(wave: Samples, start: int, stop: int) -> tuple[float, float, float, float]:
    tallest = total = narrow = recent = smooth = 0.0
    first = max(start - 12, 12)
    for i in range(first, stop - 12):
        departure = abs(wave[i] - (wave[i - 12] + wave[i + 12]) / 2)
        tallest, total = max(tallest, departure), total + departure
        narrow = max(narrow, abs(wave[i] - (wave[i - 4] + wave[i + 4]) / 2))
        recent += wave[i] - (wave[i - 12] + wave[i + 12]) / 2
        if i >= first + 10:
            recent -= wave[i - 10] - (wave[i - 22] + wave[i + 2]) / 2
            smooth = max(smooth, abs(recent))
    return tallest, tallest * (stop - start) / (total + TINY), narrow / (tallest + TINY), smooth / 10


@kernel
def noise_level(wave: Samples) -> float:
    """The logarithm of the curvature in the calmest quarter of the last second: noise, without the beats."""
    calmest = math.inf
    for start in range(max(len(wave) - RATE, 2), len(wave) - RATE // 4 + 1, RATE // 4):
        total = 0.0
        for i in range(start, start + RATE // 4):
            total += abs(wave[i] - 2 * wave[i - 1] + wave[i - 2])
        calmest = min(calmest, total)
    return math.log(calmest + TINY)
