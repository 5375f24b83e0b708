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
        self.state = np.array([(self.stride, 0, 0, 0.0)], _STATE)
        self.tail = np.zeros(history, np.float32)

    def push(self, samples: Samples) -> tuple[Samples, int]:
        """The `history` last outputs and then the new ones, and the number of the first of them all."""
        room = np.empty(2 * self.most_outputs(len(samples)) + len(samples) + 1, np.float32)
        first, count = _resample(samples, self.tail, self.state, room)
        return room[:count], first

    def most_outputs(self, samples: int) -> int:
        """With the history."""
        return len(self.tail) + int(samples / self.stride) + 2

    def count_at(self, sample: int) -> int:
        """How many outputs there are once this sample has come."""
        count = int(sample / self.stride) if sample > 0 else 0
        while count * self.stride <= sample:
            count += 1
        return count


@kernel
def _resample(samples: Samples, tail: Samples, states: Any, room: Samples) -> tuple[int, int]:
    return resample(samples, tail, states, room)


@helper
def resample(samples: Samples, tail: Samples, states: Any, room: Samples) -> tuple[int, int]:
    """`push` for kernels: the outputs are left at the start of `room`, and their count is returned too."""
    state = states[0]
    stride, start, first_tick = state.stride, state.samples, state.ticks
    most = (len(room) - len(samples) - 1) // 2
    trace, places, known = room[:most], room[most : 2 * most].view(np.uint32), room[-len(samples) - 1 :]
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
    return first_tick - len(tail), len(tail) + len(fresh)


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
