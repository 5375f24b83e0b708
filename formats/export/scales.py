"""From physical values to 16-bit integers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...heart.signal import Samples
from ..recording.stretch import Stretch

LOST = -32768
LARGEST = 32767
_ROOM = 32000
_FINEST = 1e6  # Steps in a channel's largest value: float32 holds little more.


class Scale(NamedTuple):
    """A channel's digitisation: an integer is `value * gain + baseline`."""

    gain: float
    baseline: float


def extremes(stretch: Stretch) -> list[tuple[float, float]]:
    """Each channel's lowest and highest value; zeros for one that has none."""
    low, high = np.full((2, len(stretch.signal.channels)), np.nan)
    for block in stretch.blocks():
        known = np.where(np.isfinite(block), block, np.nan).T.copy()
        low, high = np.fmin(low, np.fmin.reduce(known, axis=1)), np.fmax(high, np.fmax.reduce(known, axis=1))
    return list(zip(np.nan_to_num(low).tolist(), np.nan_to_num(high).tolist(), strict=True))


def round_below(value: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that is not above `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next((factor * decade for factor in (5, 2) if factor * decade <= value), decade)


def scale_for(low: float, high: float) -> Scale:
    """A round gain, so that values from a converter with a round gain of its own stay exact."""
    peak = max(-low, high) or 1.0
    if high - low > peak / 2 or high == low:
        return Scale(round_below(_ROOM / peak), 0)
    gain = round_below(min(2 * _ROOM / (high - low), _FINEST / peak))
    return Scale(gain, -round(gain * (low + high) / 2))


def digitised(samples: Samples, scales: list[Scale]) -> NDArray[np.int16]:
    gains, baselines = np.transpose(scales)
    values = np.clip(np.round(samples * gains + baselines), -LARGEST, LARGEST)
    return np.where(np.isfinite(samples), values, LOST).astype("<i2")
