"""Sleep apnea from intervals. `learned` or `hilbert` classifies minutes; `monitor` makes episodes of them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..signal import Floats

REACH_S = 180
"""A minute is described from the intervals that end within this time of its start."""


class ApneaMethod(Protocol):
    context: int
    """How many minutes on either side take part in a verdict."""

    evidence: str

    def describe(self, ends: Floats, intervals: Floats) -> Floats | None:
        """The features of a minute, or None. Minutes come in order, and `ends` count from its start."""
        ...

    def probability(self, minutes: Sequence[Floats | None]) -> float:
        """The probability of apnea in the middle one of these minutes, which is never None."""
        ...


def moving_mean(values: Floats, reach: int) -> Floats:
    """Over `reach` values on either side, or as many as there are."""
    sums = np.concatenate([[0.0], values.cumsum()])
    places = np.arange(len(values))
    first, stop = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
    return np.asarray((sums[stop] - sums[first]) / (stop - first))
