"""A small convolutional network that marks where a wave starts and ends, and says if it is there."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..signal import Floats, Samples
from .windows import WaveWindow

WIDTH = 12
DILATIONS = (1, 2, 4, 8, 16)
ONSET, END, SEEN_HERE, SEEN_OVERALL = range(4)
"""The scores that the network gives each cell."""

TILE = 8
"""Beats that pass through together, interleaved. No sum runs across beats, so company changes nothing."""

LEAST_ODDS = 0.8
"""The log odds from which a wave is reported. At even odds, fibrillation passes for P waves too often."""

NEAR = 2
"""An edge is the weighted mean of the best cell and so many on either side."""


class WaveWeights(NamedTuple):
    """Layers of three taps (layer, to, from, tap), each added to its input but the first; then the scores."""

    taps: Samples
    biases: Samples
    scores: Samples


@njit(cache=True, fastmath={"contract"})
def _convolve(
    source: Samples, count: int, taps: Samples, margin: int, shift: int, size: int, sums: Samples
) -> None:
    """Four sums at a time keep the weights in registers, and unsigned indices let the loop be vectorised."""
    left, middle, right = np.uint64(margin - shift), np.uint64(margin), np.uint64(margin + shift)
    for o in range(0, len(taps), 4):
        for i in range(count):
            a0, a1, a2 = taps[o, i, 0], taps[o, i, 1], taps[o, i, 2]
            b0, b1, b2 = taps[o + 1, i, 0], taps[o + 1, i, 1], taps[o + 1, i, 2]
            c0, c1, c2 = taps[o + 2, i, 0], taps[o + 2, i, 1], taps[o + 2, i, 2]
            d0, d1, d2 = taps[o + 3, i, 0], taps[o + 3, i, 1], taps[o + 3, i, 2]
            for cell in range(size):
                k = np.uint64(cell)
                x, y, z = source[i, left + k], source[i, middle + k], source[i, right + k]
                sums[o, k] = sums[o, k] + a0 * x + a1 * y + a2 * z
                sums[o + 1, k] = sums[o + 1, k] + b0 * x + b1 * y + b2 * z
                sums[o + 2, k] = sums[o + 2, k] + c0 * x + c1 * y + c2 * z
                sums[o + 3, k] = sums[o + 3, k] + d0 * x + d1 * y + d2 * z


@njit(cache=True)
def _pass_layers(hidden: Samples, inputs: int, weights: WaveWeights, tile: int, sums: Samples) -> None:
    margin = DILATIONS[-1] * TILE
    size = (hidden.shape[1] - 2 * margin) // TILE * tile
    for layer in range(len(DILATIONS)):
        for o in range(WIDTH):
            bias = weights.biases[layer, o]
            for k in range(size):
                sums[o, k] = bias
        count = WIDTH if layer else inputs
        _convolve(hidden, count, weights.taps[layer], margin, DILATIONS[layer] * tile, size, sums)
        kept = np.float32(layer > 0)
        for o in range(WIDTH):
            row = hidden[o, margin:]
            for k in range(size):
                row[k] = kept * row[k] + max(sums[o, k], np.float32(0))
    for o in range(len(weights.scores)):
        for k in range(size):
            sums[o, k] = 0
        for i in range(WIDTH):
            weight, row = weights.scores[o, i], hidden[i, margin:]
            for k in range(size):
                sums[o, k] += weight * row[k]


@njit(cache=True)
def score(traces: Samples, weights: WaveWeights) -> Samples:
    """From (beat, trace, cell) to (beat, score, cell)."""
    beats, inputs, cells = traces.shape
    margin = DILATIONS[-1] * TILE
    scores = np.empty((beats, len(weights.scores), cells), np.float32)
    hidden = np.zeros((WIDTH, cells * TILE + 2 * margin), np.float32)
    sums = np.empty((WIDTH, cells * TILE), np.float32)
    for first in range(0, beats, TILE):
        tile = min(TILE, beats - first)
        if tile < TILE:
            hidden = np.zeros(hidden.shape, np.float32)
        for b in range(tile):
            for i in range(inputs):
                for k in range(cells):
                    hidden[i, np.uint64(margin + k * tile + b)] = traces[first + b, i, k]
        _pass_layers(hidden, inputs, weights, tile, sums)
        for b in range(tile):
            for o in range(scores.shape[1]):
                for k in range(cells):
                    scores[first + b, o, k] = sums[o, np.uint64(k * tile + b)]
    return scores


@njit(cache=True)
def _refine(scores: Samples, best: int) -> float:
    total = moment = 0.0
    for k in range(max(best - NEAR, 0), min(best + NEAR + 1, len(scores))):
        weight = math.exp(min(scores[k] - scores[best], 20))
        total, moment = total + weight, moment + weight * k
    return moment / total


@njit(cache=True)
def edges(scores: Samples, known: Floats, window: WaveWindow) -> Floats:
    """The likeliest onset and end of each wave, from its R peak. NaN if it is absent or runs out of sight."""
    found = np.full((len(scores), 2), math.nan)
    shortest, longest = int(window.shortest / window.step), int(window.longest / window.step)
    for b in range(len(scores)):
        onsets, ends = scores[b, ONSET], scores[b, END]
        here, overall, best, onset, end, candidate = -math.inf, 0.0, -math.inf, 0, 0, 0
        for k in range(window.cells):
            here, overall = max(here, scores[b, SEEN_HERE, k]), overall + scores[b, SEEN_OVERALL, k]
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
    return found
