"""What the detector remembers of the beats so far. Times are in ticks."""

from typing import Any

import numpy as np
from numba import njit

from ..grid import ticks

SHAPE = 16
"""The slopes that describe a complex."""
KEPT = 16
"""The last beats, whose shapes a candidate is compared with."""
WAITING = 32
"""Room for the candidates that await a second look."""

_LONG_AGO = -ticks(3600)
_SLOWEST_RR = ticks(2.5)
_LEAN = 0.2
_PR, _DWARFS, _DECOY_MARGIN, _DECOY_FADE = ticks(0.26), 1.3, 1.5, 0.98
"""A beat that a higher one follows this soon was likely a P wave. Its like is not trusted for a while."""

MEMORY = np.dtype(
    [
        ("last_peak", "f8"),
        ("last", "i8"),
        ("before_last", "i8"),
        ("beats", "i8"),
        ("waiting", "i8"),
        ("waiting_at", "i8", (WAITING,)),
        ("waiting_belief", "f4", (WAITING,)),
        ("shapes", "f4", (SHAPE, KEPT)),
        ("heights", "f4", (KEPT,)),
        ("template", "f4", (SHAPE,)),
        ("level", "f4"),
        ("decoy", "f4"),
        ("rr", "f4"),
        ("unrest", "f4"),
        ("belief", "f4"),
        ("likeness", "f4"),
        ("clutter", "f4"),
        ("upright", "f4"),
        ("lean", "f4"),
    ]
)


def blank() -> Any:
    memory = np.zeros(1, MEMORY)
    memory["last"] = memory["before_last"] = memory["last_peak"] = _LONG_AGO
    memory["rr"], memory["unrest"], memory["lean"] = ticks(0.8), 0.5, _LEAN
    return memory


@njit(cache=True, error_model="numpy")
def remember(memory: Any, candidate: Any, at: int, belief: float) -> None:
    """Running means, quick while there are few beats. No single beat moves the level or the rate far."""
    slot, height = memory.beats % KEPT, candidate.height
    weight, before = max(1 / 8, 1 / (memory.beats + 1)), memory.heights[(memory.beats - 1) % KEPT]
    memory.decoy *= _DECOY_FADE
    if at - memory.last < _PR and height > _DWARFS * before:
        memory.decoy = min(_DECOY_MARGIN * before, (before + height) / 2, memory.level)
    for i in range(SHAPE):
        memory.shapes[i, slot] = candidate.shape[i]
        memory.template[i] += weight * (candidate.shape[i] - memory.template[i])
    memory.heights[slot] = height
    if memory.beats == 0:
        memory.level = height
    elif height < memory.level:
        memory.level += max(weight, 1 / 4) * (height - memory.level)
    else:
        memory.level += weight * (min(height, 3 * memory.level) - memory.level)

    rr = at - memory.last
    if rr <= _SLOWEST_RR:
        memory.unrest += weight * (min(1.0, abs(rr - memory.rr) / memory.rr) - memory.unrest)
        memory.rr += max(1 / 8, 1 / memory.beats) * (min(rr, 2 * memory.rr) - memory.rr)
    memory.belief += max(weight, 1 / 4) * (belief - memory.belief)
    memory.likeness += (candidate.likeness - memory.likeness) / 4
    memory.clutter += max(weight, 1 / 4) * (candidate.clutter - memory.clutter)
    memory.before_last, memory.last, memory.beats = memory.last, at, memory.beats + 1


@njit(cache=True, error_model="numpy")
def remember_polarity(memory: Any, upright: float) -> None:
    """Lean towards the usual polarity, and change sides only when the other one clearly prevails."""
    memory.upright += max(1 / 16, 1 / memory.beats) * (upright - memory.upright)
    memory.lean = _LEAN if memory.upright + memory.lean / 2 >= 0 else -_LEAN
