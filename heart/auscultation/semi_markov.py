"""The likeliest run of S1, systole, S2 and diastole, given how long each lasts at each heart rate.

A hidden semi-Markov model in which the heart rate is hidden too: it may change with every beat, at a
penalty. So no estimate of the rate has to come first, and an irregular rhythm is followed. A fifth state
holds whatever is no heart.
"""

import numpy as np
from numpy.typing import NDArray

from ..jit import allocating_kernel, helper
from ..signal import Floats, Samples
from .network import DIASTOLE, NO_HEART, S1
from .spectrogram import FRAME_RATE

_CYCLES = np.geomspace(0.28, 1.6, 16)  # seconds: 214 down to 37 beats a minute
_LONGEST = 80  # frames of one state
_FRAME_WEIGHT = 0.6  # neighbouring frames share their evidence, so each counts for less than one
_PROBABILITY_FLOOR = 0.003  # no frame rules a state out
_RATE_STEP, _RATE_JUMP = 1.0, 4.0  # the penalty for the next rate up or down, and of any rate at all
_LOSS = 7.0  # the penalty for losing the heart, or finding it
NO_EVIDENCE = (-0.3, -0.3, -0.3, -0.3, 0.0)
"""The evidence of a lost or silent frame: a cycle lives through a short hole, but not a long one."""


def _duration_table() -> Floats:
    """Log probabilities by rate, state and number of frames."""
    first = np.interp(_CYCLES, (0.3, 0.6, 1.0), (0.075, 0.115, 0.125))
    second = np.interp(_CYCLES, (0.3, 0.6, 1.0), (0.065, 0.1, 0.105))
    spacing = np.interp(_CYCLES, (0.28, 0.5, 0.8, 1.2, 1.6), (0.15, 0.228, 0.3, 0.35, 0.39))
    systole = spacing - (first + second) / 2
    means = np.column_stack((first, systole, second, _CYCLES - first - systole - second))[..., None]
    spreads = np.column_stack((0.2 * first, 0.11 * spacing, 0.2 * second, 0.07 * _CYCLES))[..., None]
    z = (np.arange(_LONGEST + 1) / FRAME_RATE - means) / spreads
    density = np.exp(-(z**2) / 2) * (np.abs(z) < 4)
    # Premature beats and pauses fall on diastole.
    density[:, DIASTOLE] += 0.02 * np.exp(-((z[:, DIASTOLE] / 4) ** 2) / 2) * (np.abs(z[:, DIASTOLE]) < 10)
    density[..., 0] = 0
    with np.errstate(divide="ignore"):
        table: Floats = np.log(density / density.sum(axis=-1, keepdims=True))
    return table


_WHOLE = _duration_table()
_CUT = np.maximum.accumulate(_WHOLE[..., ::-1], axis=-1)[..., ::-1].copy()  # a state that the window cuts
_LIMITS = np.isfinite(_CUT).sum(axis=-1) - 1


def evidence(log_probabilities: Samples) -> Floats:
    weighed: Floats = _FRAME_WEIGHT * np.log(
        np.exp(log_probabilities.astype(np.float64)) + _PROBABILITY_FLOOR
    )
    return weighed


def decode(weighed: Floats) -> NDArray[np.int64]:
    """The state of each frame, from the `evidence` for each state."""
    totals = np.zeros((NO_HEART + 1, len(weighed) + 1))
    np.cumsum(weighed.T, axis=1, out=totals[:, 1:])
    states: NDArray[np.int64] = _viterbi(totals, _WHOLE, _CUT, _LIMITS)
    return states


@allocating_kernel
def _viterbi(totals: Floats, whole: Floats, cut: Floats, limits: NDArray[np.int64]) -> NDArray[np.int64]:
    """A node is `4 * rate + state`, and the last node is NO_HEART."""
    frames, nodes = totals.shape[1] - 1, 4 * len(whole) + 1
    entering = np.zeros((nodes, frames + 1))  # the best path up to a node's start, less its `totals` there
    sources = np.zeros((frames + 1, nodes), np.int64)
    lengths = np.ones((frames + 1, nodes), np.int64)
    leaving = np.zeros(nodes)
    for t in range(1, frames + 1):
        fits = cut if t == frames else whole
        for node in range(nodes - 1):
            rate, state = divmod(node, 4)
            best, best_length = cut[rate, state, t] if t <= limits[rate, state] else -np.inf, t
            for length in range(1, min(t - 1, limits[rate, state]) + 1):
                # An unsigned index spares the check for counting from the end.
                score = entering[node, np.uint64(t - length)] + fits[rate, state, length]
                if score > best:
                    best, best_length = score, length
            leaving[node], lengths[t, node] = best + totals[state, t], best_length
        leaving[-1] = entering[-1, t - 1] + totals[NO_HEART, t]
        for node in range(nodes):
            sources[t, node], score = _best_source(node, leaving)
            entering[node, t] = score - totals[_state_of(node, nodes), t]
    states = np.empty(frames, np.int64)
    t, node = frames, int(np.argmax(leaving))
    while t > 0:
        start = t - lengths[t, node]
        states[start:t] = _state_of(node, nodes)
        t, node = start, sources[start, node]
    return states


@helper
def _state_of(node: int, nodes: int) -> int:
    return NO_HEART if node == nodes - 1 else node % 4


@helper
def _best_source(node: int, leaving: Floats) -> tuple[int, float]:
    lost = len(leaving) - 1
    source, score = lost, leaving[lost] - (0.0 if node == lost else _LOSS)
    if node == lost:
        for other in range(lost):
            if leaving[other] - _LOSS > score:
                source, score = other, leaving[other] - _LOSS
    elif node % 4 == S1:
        for other in range(DIASTOLE, lost, 4):
            penalty = min(_RATE_STEP * abs(other // 4 - node // 4), _RATE_JUMP)
            if leaving[other] - penalty > score:
                source, score = other, leaving[other] - penalty
    elif leaving[node - 1] > score:
        source, score = node - 1, leaving[node - 1]
    return source, score
