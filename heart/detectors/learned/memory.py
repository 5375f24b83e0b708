"""The detector's running state: recent beats, their means, and waiting candidates. Times are in ticks."""

from typing import Any

import numpy as np

from ...jit import helper
from ..grid import ticks

SHAPE = 16
"""The slopes that describe a complex."""
KEPT = 16
"""The last beats, whose shapes a candidate is compared with. They fill one vector."""
WAITING = 32
"""Room for the candidates that await a second look."""

_LONG_AGO = -ticks(3600)
_SLOWEST_RR = ticks(2.5)
_POLARITY_BIAS = 0.2
_PR, _QRS_OVER_P, _P_MARGIN, _P_DECAY = ticks(0.26), 1.3, 1.5, 0.98
"""A beat that a higher one follows this soon was likely a P wave. For a while, peaks as low are doubtful."""

MEMORY = np.dtype(
    [
        ("last_peak", "f8"),
        ("last", "i8"),
        ("before_last", "i8"),
        ("beats", "i8"),
        ("waiting", "i8"),
        ("waiting_at", "i8", (WAITING,)),
        ("waiting_probability", "f4", (WAITING,)),
        ("shapes", "f4", (SHAPE, KEPT)),
        ("heights", "f4", (KEPT,)),
        ("template", "f4", (SHAPE,)),
        ("lowest", "f4"),
        ("level", "f4"),
        ("p_wave_height", "f4"),
        ("rr", "f4"),
        ("irregularity", "f4"),
        ("probability", "f4"),
        ("correlation", "f4"),
        ("noise_ratio", "f4"),
        ("upright", "f4"),
        ("polarity_bias", "f4"),
    ]
)


def blank() -> Any:
    memory = np.zeros(1, MEMORY)
    memory["last"] = memory["before_last"] = memory["last_peak"] = _LONG_AGO
    memory["rr"], memory["irregularity"], memory["polarity_bias"] = ticks(0.8), 0.5, _POLARITY_BIAS
    return memory


@helper
def remember(memory: Any, candidate: Any, at: int, probability: float) -> None:
    """Update the running means, quickly while there are few beats. No single beat moves them far."""
    slot, height = memory.beats % KEPT, candidate.height
    weight, before = max(1 / 8, 1 / (memory.beats + 1)), memory.heights[(memory.beats - 1) % KEPT]
    memory.p_wave_height *= _P_DECAY
    if at - memory.last < _PR and height > _QRS_OVER_P * before:
        memory.p_wave_height = min(_P_MARGIN * before, (before + height) / 2, memory.level)
    for i in range(SHAPE):
        memory.shapes[i, slot] = candidate.shape[i]
        memory.template[i] += weight * (candidate.shape[i] - memory.template[i])
    memory.heights[slot] = lowest = height
    for k in range(KEPT):
        lowest = min(lowest, memory.heights[k])
    memory.lowest = lowest
    if memory.beats == 0:
        memory.level = height
    elif height < memory.level:
        memory.level += max(weight, 1 / 4) * (height - memory.level)
    else:
        memory.level += weight * (min(height, 3 * memory.level) - memory.level)

    rr = at - memory.last
    if rr <= _SLOWEST_RR:
        memory.irregularity += weight * (min(1.0, abs(rr - memory.rr) / memory.rr) - memory.irregularity)
        memory.rr += max(1 / 8, 1 / memory.beats) * (min(rr, 2 * memory.rr) - memory.rr)
    memory.probability += max(weight, 1 / 4) * (probability - memory.probability)
    memory.correlation += (candidate.correlation - memory.correlation) / 4
    memory.noise_ratio += max(weight, 1 / 4) * (candidate.noise_ratio - memory.noise_ratio)
    memory.before_last, memory.last, memory.beats = memory.last, at, memory.beats + 1


@helper
def remember_polarity(memory: Any, upright: float) -> None:
    """Update the usual polarity, which changes sides only when the other one clearly prevails."""
    memory.upright += max(1 / 16, 1 / memory.beats) * (upright - memory.upright)
    memory.polarity_bias = (
        _POLARITY_BIAS if memory.upright + memory.polarity_bias / 2 >= 0 else -_POLARITY_BIAS
    )
