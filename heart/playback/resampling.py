"""Band-limited interpolation at any instants, on scipy's filters, so that rates convert without drift."""

import math

import numpy as np
from scipy import signal

from ..signal import Floats

REACH = 32  # periods of the slower rate on each side
WINDOW = ("kaiser", 8.0)
OVERSAMPLING = 16  # from here on a straight line between samples errs by less than 0.05 % at 60 Hz


def reach(step: float) -> int:
    """How many samples around the instants take part, when these lie `step` samples apart."""
    return math.ceil(REACH * max(step, 1.0)) + 1


def sample_at(values: Floats, positions: Floats, step: float) -> Floats:
    """The columns of `values` at fractional row numbers, without what the new rate cannot hold."""
    if step > 1.01:
        taps = signal.firwin(2 * reach(step) - 1, 1 / step, window=WINDOW)
        values = signal.oaconvolve(values, taps[:, None], "same", axes=0)
    factor = math.ceil(OVERSAMPLING / max(step, 1.0))
    if factor > 1:
        taps = signal.firwin(2 * REACH * factor + 1, 1 / factor, window=WINDOW)
        values = signal.resample_poly(values, factor, 1, window=taps)
    places = np.clip(positions * factor, 0, len(values) - 1)
    before = np.minimum(places.astype(np.int64), len(values) - 2)
    share = (places - before)[:, None]
    return np.asarray(values[before] * (1 - share) + values[before + 1] * share)
