"""Which beats have the shape of a given one, for relabelling them together."""

import numpy as np
from numpy.typing import NDArray

from .signal import Floats, Samples

OFFSETS_S = np.arange(-0.1, 0.2, 0.008)
"""The QRS complex and the start of the ST segment."""

SHIFTS_S = (-0.016, -0.008, 0.0, 0.008, 0.016)
REACH_S = 0.25
LEAST_CORRELATION, MOST_GAIN = 0.9, 1.7


def shapes(samples: Samples, places: Floats, rate: float) -> Floats:
    """A row for each of the `places` in the samples: all leads end to end, each less its straight line."""
    rows = np.clip(np.round(places[:, None] + OFFSETS_S * rate).astype(int), 0, len(samples) - 1)
    cut = samples[rows].astype(float).transpose(0, 2, 1)
    ramp = OFFSETS_S - OFFSETS_S.mean()
    cut -= cut.mean(axis=2, keepdims=True) + (cut @ ramp / (ramp @ ramp))[..., None] * ramp
    return np.asarray(np.nan_to_num(cut).reshape(len(places), samples.shape[1] * len(OFFSETS_S)))


def templates(samples: Samples, place: float, rate: float) -> Floats:
    """One beat's shape at a few shifts, since the peaks of like beats are not always marked alike."""
    return shapes(samples, place + rate * np.array(SHIFTS_S), rate)


def alike(found: Floats, wanted: Floats) -> NDArray[np.bool_]:
    """For each shape `found`, whether it correlates with one of the `wanted` and is of about its size."""
    sizes, wanted_sizes = np.linalg.norm(found, axis=1)[:, None], np.linalg.norm(wanted, axis=1)
    correlated = found @ wanted.T > LEAST_CORRELATION * sizes * wanted_sizes
    sized = (sizes < MOST_GAIN * wanted_sizes) & (wanted_sizes < MOST_GAIN * sizes)
    return np.asarray((correlated & sized).any(axis=1))
