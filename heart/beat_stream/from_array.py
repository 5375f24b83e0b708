"""Beats from an array, in one call."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..detectors.contract import PEAK, check_rate
from ..detectors.learned.detector import LearnedDetector
from ..events import Beat
from ..filters.band import StandardFilter
from ..signal import Samples
from .lead_selection import LeadSelector
from .single_lead import LeadDetector

_BLOCK = 65_536
"""Small enough to stay in the processor's cache."""
_MOST_LEADS = 64


def detect_beats(samples: ArrayLike, rate: float) -> NDArray[np.int64]:
    """The sample indices of the R peaks in an ECG, by the filter and the detector that run live.

    `samples` is one lead, or one column per lead, in any unit and of either polarity; NaN is a lost
    sample. `rate` is in hertz. Where there is no usable signal there are no beats.
    """
    rate = float(rate)
    check_rate(rate)
    leads = _columns(samples)
    peaks = _of_one_lead(leads, rate) if leads.shape[1] == 1 else _of_several(leads, rate)
    return np.rint(peaks).astype(np.int64)


def _columns(samples: ArrayLike) -> Samples:
    array = np.asarray(samples)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise ValueError("An ECG is an array of real numbers: one lead, or one column per lead.")
    if isinstance(samples, np.ma.MaskedArray):
        array = np.where(samples.mask, np.nan, array)
    if array.ndim == 1 or (len(array) == 1 and array.shape[1] > _MOST_LEADS):
        return array.reshape(-1, 1)
    if not 1 <= array.shape[1] <= _MOST_LEADS:
        raise ValueError(
            f"An ECG has 1 to {_MOST_LEADS} leads, one a column, not {array.shape[1]}. Transpose it?"
        )
    return array


def _of_one_lead(samples: Samples, rate: float) -> NDArray[np.float64]:
    cleaner, lead, found = StandardFilter(rate), LeadDetector(rate), []
    for start in range(0, len(samples), _BLOCK):
        raw = np.array(samples[start : start + _BLOCK], np.float32)
        found.append(lead.push(start, raw[:, 0], cleaner.push(raw)[:, 0])[1])
    return np.concatenate([*found, lead.finish()])[:, PEAK]


def _of_several(samples: Samples, rate: float) -> NDArray[np.float64]:
    cleaner, leads, events = (
        StandardFilter(rate, samples.shape[1]),
        LeadSelector(rate, samples.shape[1], LearnedDetector),
        [],
    )
    for start in range(0, len(samples), _BLOCK):
        raw = samples[start : start + _BLOCK]
        events += leads.push(start, raw, cleaner.push(raw))
    return np.array([event.t * rate for event in events + leads.finish() if isinstance(event, Beat)])
