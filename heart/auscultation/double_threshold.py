"""S1 and S2 in an envelope: a high threshold finds the sounds, a low one their edges."""

import numpy as np

from ..signal import Floats
from .cycles import SoundSpan
from .hilbert import ENVELOPE_RATE

HIGH, LOW = 0.3, 0.1
_SEARCH = 80  # samples to each side within which an edge is sought


def mean_peak(envelope: Floats) -> float:
    """The mean of the highest point of each second, of which the thresholds are shares."""
    return float(np.maximum.reduceat(envelope, np.arange(0, len(envelope), ENVELOPE_RATE)).mean())


def segment(envelope: Floats, high: float, low: float, start: float = 0.0) -> list[SoundSpan]:
    """`start` is the time of the envelope's first sample. Of neighbouring sounds, the longer is S1."""
    edges, done = [], 0
    for rise in np.flatnonzero((envelope[1:] > high) & (envelope[:-1] <= high)).tolist():
        if rise >= done:
            onset = rise - _edge(envelope[max(done, rise - _SEARCH) : rise + 1][::-1], low)
            done = rise + 1 + _edge(envelope[rise + 1 : rise + 1 + _SEARCH], low)
            edges.append((onset, done))
    if len(edges) < 2:
        return []
    lengths = [end - onset for onset, end in edges]
    around = [lengths[1], *lengths, lengths[-2]]
    return [
        SoundSpan(
            start + onset / ENVELOPE_RATE,
            start + end / ENVELOPE_RATE,
            "S1" if 2 * lengths[i] > around[i] + around[i + 2] else "S2",
        )
        for i, (onset, end) in enumerate(edges)
    ]


def _edge(outwards: Floats, low: float) -> int:
    """The first point at or under `low`; where noise or a murmur leaves none, the lowest."""
    return int(np.maximum(outwards, low).argmin())
