"""A small convolutional network that marks where a wave starts and ends, and says if it is there."""

import math

from ..jit import helper, kernel
from ..ml import weights
from ..ml.network import Network
from ..signal import Floats, Samples
from .windows import TRACES, WaveWindow

ONSET, END, SEEN_HERE, SEEN_OVERALL = range(4)
"""The scores that the network gives each cell."""


LEAST_ODDS = 0.8
"""The log odds from which a wave is reported. At even odds, fibrillation passes for P waves too often."""

NEAR = 2
"""An edge is the weighted mean of the best cell and so many on either side."""


@weights.model
def trained(wave: str) -> Network:
    return Network(f"wave_{wave}", TRACES)


@helper
def _refine(scores: Samples, best: int) -> float:
    total = moment = 0.0
    for k in range(max(best - NEAR, 0), min(best + NEAR + 1, len(scores))):
        weight = math.exp(min(scores[k] - scores[best], 20))
        total, moment = total + weight, moment + weight * k
    return moment / total


@kernel
def edges(scores: Samples, known: Floats, window: WaveWindow, found: Floats) -> None:
    """Put the likeliest onset and end, from the R peak, in `found` for each wave that is wholly seen."""
    shortest, longest = int(window.shortest / window.step), int(window.longest / window.step)
    for b in range(len(scores)):
        onsets, ends = scores[b, :, ONSET], scores[b, :, END]
        here, overall, best, onset, end, candidate = -math.inf, 0.0, -math.inf, 0, 0, 0
        for k in range(window.cells):
            here, overall = max(here, scores[b, k, SEEN_HERE]), overall + scores[b, k, SEEN_OVERALL]
        for k in range(shortest, window.cells):
            if candidate < k - longest:
                candidate = k - longest
                for other in range(candidate, k - shortest):
                    candidate = other if onsets[other] > onsets[candidate] else candidate
            candidate = k - shortest if onsets[k - shortest] > onsets[candidate] else candidate
            if onsets[candidate] + ends[k] > best:
                best, onset, end = onsets[candidate] + ends[k], candidate, k
        start = window.start + _refine(onsets, onset) * window.step
        stop = window.start + _refine(ends, end) * window.step
        seen = here + overall / window.cells > LEAST_ODDS
        if seen and known[b, 0] <= start and stop <= known[b, 1] - window.step:
            found[b, 0], found[b, 1] = start, stop
