"""Resampling by linear interpolation, for a signal that a low-pass has already smoothed."""

import math
from typing import Any

import numpy as np

from ..jit import helper, kernel
from ..signal import Samples

_STATE = np.dtype([("stride", "f8"), ("samples", "i8"), ("ticks", "i8"), ("held", "f8")])


class LinearResampler:
    """One channel. Output `k` lies at `k / target` seconds. A lost sample repeats the one before."""

    def __init__(self, rate: float, target: float, history: int = 0) -> None:
        self.stride = rate / target
        self._state = np.array([(self.stride, 0, 0, 0.0)], _STATE)
        self._tail = np.zeros(history, np.float32)
        self._count = 0

    def push(self, samples: Samples) -> tuple[Samples, int]:
        """The `history` last outputs and then the new ones, and the number of the first of them all."""
        first, size = self._count - len(self._tail), len(samples)
        trace = np.empty(len(self._tail) + int(size / self.stride) + 2, np.float32)
        known, places = np.empty(size + 1, np.float32), np.empty(len(trace), np.uint32)
        trace = trace[: _resample(samples, self._tail, self._state, known, places, trace)]
        self._count = first + len(trace)
        return trace, first

    def count_at(self, sample: int) -> int:
        """How many outputs there are once this sample has come."""
        count = max(int(sample / self.stride) - 1, 0)
        while count * self.stride <= sample:
            count += 1
        return count


@kernel
def _resample(
    samples: Samples, tail: Samples, states: Any, known: Samples, places: Any, trace: Samples
) -> int:
    """Fills `trace` and returns how much of it is used. `known` and `places` are room to work in."""
    state = states[0]
    stride, start, first_tick = state.stride, state.samples, state.ticks
    _bridge_losses(state.held, samples, known)

    newest = start + len(samples) - 1
    stop_tick = max(first_tick, int(newest / stride) - 1)
    while stop_tick * stride <= newest:
        stop_tick += 1
    fresh = trace[len(tail) : len(tail) + stop_tick - first_tick]
    for i in range(len(fresh)):  # Apart from the look-ups, so that this loop is vectorised.
        position = (first_tick + i) * stride
        after = np.ceil(position)
        places[i], fresh[i] = np.uint32(after - start), after - position
    later_known = known[1:]
    for i in range(len(fresh)):
        earlier, later = known[places[i]], later_known[places[i]]
        fresh[i] = later + fresh[i] * (earlier - later)

    for i in range(len(tail)):
        trace[i] = tail[i]
    for i in range(len(tail)):
        tail[i] = trace[len(fresh) + i]
    state.samples, state.ticks, state.held = newest + 1, stop_tick, known[-1]
    return len(tail) + len(fresh)


@helper
def _bridge_losses(held: float, samples: Samples, known: Samples) -> None:
    """Fill `known` with `held` and then the samples, none lost. The usual case is a plain, quick copy."""
    known[0], any_lost = held, False
    for i in range(len(samples)):
        known[i + 1] = samples[i]
        any_lost |= samples[i] != samples[i]
    if any_lost:
        for i in range(1, len(known)):
            if math.isnan(known[i]):
                known[i] = known[i - 1]
