"""James' detector: a beat is the top of a region that lies above the moving average of 0.75 s either side.

Departures: P and T waves lie above that average too, so it is raised half-way to the window's highest
point; and an ECG whose complexes point down is turned over.
"""

from typing import Any

import numpy as np

from ..jit import allocating_kernel
from ..signal import Samples
from .grid import Grid, parabolic_offset, ticks

_HALF = ticks(0.75)
_RAISED = 0.5
_DEEPER = 1.3
"""The ECG is turned over when it reaches this much further to the other side."""
_REFRACTORY = ticks(0.2)

_STATE = np.dtype([("sign", "f8"), ("reach", "f8", (2,)), ("top", "f8"), ("top_at", "f8"), ("last", "f8")])


class MovingAverage:
    def __init__(self, rate: float) -> None:
        self._grid = Grid(rate, 2 * _HALF)
        self._state = np.array([(1.0, (0.0, 0.0), 0.0, 0.0, -np.inf)], _STATE)

    def push(self, samples: Samples) -> list[tuple[float, int]]:
        return [self._grid.in_samples(*beat) for beat in _regions(*self._grid.push(samples), self._state)]


@allocating_kernel
def _regions(trace: Samples, first: int, states: Any) -> list[tuple[float, int]]:
    state, beats = states[0], []
    for centre in range(max(_HALF, -first), len(trace) - _HALF):
        mean, low, high = 0.0, trace[centre], trace[centre]
        for value in trace[centre - _HALF : centre + _HALF + 1]:
            mean, low, high = mean + value, min(low, value), max(high, value)
        mean /= 2 * _HALF + 1
        for side, reach in enumerate((high - mean, mean - low)):
            state.reach[side] += (reach - state.reach[side]) / (4 * _HALF)
        ours = int(state.sign < 0)
        if state.reach[1 - ours] > _DEEPER * state.reach[ours]:
            state.sign, ours = -state.sign, 1 - ours

        # Between the beats of a slow heart the window holds none, and the running reach stands in.
        height = state.sign * (trace[centre] - mean)
        if height > _RAISED * max(mean - low if ours else high - mean, state.reach[ours]):
            if height > state.top:
                state.top = height
                state.top_at = (
                    first + centre + parabolic_offset(trace[centre - 1], trace[centre], trace[centre + 1])
                )
        elif state.top > 0:
            if state.top_at - state.last >= _REFRACTORY:
                beats.append((state.top_at, first + centre + _HALF))
                state.last = state.top_at
            state.top = 0.0
    return beats
