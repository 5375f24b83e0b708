"""How fast and how evenly a trace oscillates."""

from typing import NamedTuple

import numpy as np

from ..signal import Samples
from .kernel_math import TINY
from .lead_buffer import RATE

_RATE, _LAGS = 50, (8, 41)
"""Cycles are measured at this rate, and looked for from 0.16 to 0.8 s."""


class Oscillation(NamedTuple):
    """`regularity` is 1 if each cycle repeats the last. `purity` is 1 for a sine wave, and 0 for spikes."""

    cycle_s: float
    regularity: float
    purity: float


def oscillation(wave: Samples) -> Oscillation:
    """From the autocorrelation of the slope: its first high peak, and the trough half-way to that."""
    means = wave.reshape(-1, RATE // _RATE).mean(axis=1, dtype=float)
    slopes = means[2:] - means[:-2]
    products = np.correlate(slopes, slopes, "full")[len(slopes) - 1 :]
    products /= products[0] + TINY
    repeats = products[slice(*_LAGS)]
    lag = _LAGS[0] + int((repeats >= np.maximum(np.append(repeats[1:], -1), 0.7 * repeats.max())).argmax())
    return Oscillation(
        lag / _RATE, float(products[lag]), -float(products[lag // 2] + products[-(-lag // 2)]) / 2
    )
