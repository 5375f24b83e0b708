"""The decision loop: a sure candidate is a beat at once, and a doubtful one waits for a second look."""

import math
from typing import Any

import numpy as np

from ...jit import helper, kernel
from ...jit.intrinsics import fields
from ...ml.layers import WIDEST, Layers
from ...resampling.linear import resample
from ...signal import Floats, Samples
from ..contract import CLARITY, DECIDED, LEVEL, PEAK, REFRACTORY_S
from ..grid import Grid, ticks
from . import network
from .bands import BIN, LOOK, Bands, filter_bands, is_candidate, locate
from .candidate import CANDIDATE, is_negligible, is_routine, is_small, measure_shape, measure_size, stands_out
from .features import HISTORY, SECOND_INPUTS, SECOND_LOOK, describe, describe_following
from .memory import WAITING, blank, remember, remember_polarity
from .network import beat_probability

_LIKELY, _SURE, _VERY_SURE, _CERTAIN = 0.5, 0.7, 0.95, 0.98
_LEAST_TO_WAIT = 0.03
_SILENCE = ticks(3)
"""After this long there may be no heart at all, and a false beat does more harm than a missed one."""
_REFRACTORY = ticks(REFRACTORY_S) + 1
"""The extra tick keeps beats apart when they are moved to their nearest samples."""

# The least height of a candidate, as a share of the beats' level, sinks as the next beat falls due.
_SHARES = ((0.5, 0.18), (0.9, 0.11), (1.2, 0.06), (math.inf, 0.03))
"""Until this many usual intervals have passed, that share holds."""
_SMALLEST = 1e-25
_SETTLING = ticks(0.04)
"""The filters start from rest, so the first noise looks like a spike."""
_LOST = ticks(2)

_WORST_NOISE_RATIO = 0.25
_CROWDED, _ALIKE = ticks(0.5), 0.9
_FAST, _SHARPNESS_WEIGHT = ticks(0.45), 8.0
"""In a fast heart the T wave lies within reach of the complex, and may be taller. It is never as sharp."""
_UNKNOWN_RR = ticks(0.38)
"""Before the first interval, the heart may be fast."""

_NO_LOG = np.empty((0, 0), np.float32)
_SCRATCH = np.dtype(
    [
        ("inputs", "f4", (SECOND_INPUTS,)),
        ("hidden", "f4", (2 * WIDEST,)),
        ("candidate", CANDIDATE),
        ("logged", "i4"),
    ]
)
_SCRATCH_FLOATS = _SCRATCH.itemsize // 4


class LearnedDetector:
    def __init__(self, rate: float) -> None:
        self._grid = Grid(rate, HISTORY)
        self._memory = blank()

    def push(self, samples: Samples) -> Floats:
        return self.examine(samples)[:, :LEVEL]

    def examine(self, samples: Samples, log: Samples = _NO_LOG) -> Floats:
        """The beats as rows. Training passes a `log`, for a row per look: tick, look, probability, inputs."""
        grid = self._grid
        size = grid.most_outputs(len(samples))
        room = np.empty(5 * size + _SCRATCH_FLOATS + len(samples), np.float32)
        beats = np.empty(((size - HISTORY + SECOND_LOOK) // _REFRACTORY + 2, 4))
        count = _scan(samples, grid.tail, grid.state, self._memory, room, beats, log, *network.trained())
        return beats[:count]


@kernel
def _scan(
    samples: Samples, tail: Samples, grids: Any, memories: Any, room: Samples, beats: Floats, log: Samples,
    first_layers: Layers, first_weights: Samples, second_layers: Layers, second_weights: Samples,
) -> int:  # fmt: skip
    """Fills `beats` and returns their number. `room` holds the ticks, four bands and the scratch record."""
    first, size = resample(samples, tail, grids, room)
    stride, memory = grids[0].stride, memories[0]
    bands = Bands(room[:size], room[size : 2 * size], room[2 * size : 3 * size], room[3 * size : 4 * size])
    filter_bands(bands, room[4 * size : 5 * size])
    work = fields(room[5 * size :], _SCRATCH)
    work.logged = 0
    count, now, stop = 0, first + HISTORY, first + size
    while now < stop:
        due = memory.waiting_at[0] + SECOND_LOOK if memory.waiting else stop
        now = _next_candidate(bands.soft, bands.band, bands.envelope, first, now, min(due, stop), memory)
        if now == stop:
            break
        tick, sure = now - LOOK, False
        if now < due:
            measure_size(bands, tick - first, memory, work.candidate)
            if is_negligible(work.candidate, tick, memory):
                now += 1
                continue
            measure_shape(bands, tick - first, memory, work.candidate)
            if is_routine(work.candidate, tick, memory):
                probability = float(memory.probability)
            else:
                describe(bands, tick - first, tick, memory, work.candidate, work.inputs)
                probability = beat_probability(first_layers, first_weights, work.inputs, work.hidden)
                _log(log, work, tick, 1, probability)
            sure = _is_sure(bands, first, tick, probability, memory)
            if sure or (probability > _LEAST_TO_WAIT and memory.waiting < WAITING - 1):
                memory.waiting_at[memory.waiting], memory.waiting_probability[memory.waiting] = (
                    tick,
                    probability,
                )
                memory.waiting += 1

        # A sure beat settles all that wait before it; otherwise only the one that is due is settled.
        measured = sure and memory.waiting == 1
        while memory.waiting and (sure or memory.waiting_at[0] + SECOND_LOOK == now):
            oldest = memory.waiting_at[0]
            is_beat = oldest - max(memory.last_peak, memory.last) >= _REFRACTORY and not (
                sure and 0 < tick - oldest < _REFRACTORY
            )
            if is_beat and not measured:
                measure_size(bands, oldest - first, memory, work.candidate)
                measure_shape(bands, oldest - first, memory, work.candidate)
            if is_beat and oldest != tick:
                describe(bands, oldest - first, oldest, memory, work.candidate, work.inputs)
                describe_following(bands, oldest - first, now - oldest, sure, memory, work.inputs)
                probability = beat_probability(second_layers, second_weights, work.inputs, work.hidden)
                _log(log, work, oldest, 2, probability)
                is_beat = _is_likely(bands, first, oldest, now - oldest, probability, memory)
            if is_beat:
                _accept(bands, first, memory, work.candidate)
                beats[count, PEAK], beats[count, DECIDED] = memory.last_peak * stride, math.ceil(now * stride)
                beats[count, LEVEL], beats[count, CLARITY] = memory.level, _clarity(memory)
                count += 1
            _drop_oldest(memory)
        now += now < due
    return count


@helper
def _next_candidate(
    soft: Samples, band: Samples, envelope: Samples, first: int, now: int, stop: int, memory: Any
) -> int:
    """The tick at which the next candidate can be looked at, or else `stop`."""
    tick = max(now - LOOK, _SETTLING, math.ceil(max(memory.last_peak, memory.last) + _REFRACTORY))
    for stage in range(len(_SHARES) + 1):
        until, least = stop - LOOK, np.float32(_SMALLEST)
        if stage < len(_SHARES):
            intervals, share = _SHARES[stage]
            until = min(until, memory.last + int(min(intervals * memory.rr, _LOST)))
            least = max(least, np.float32(share * memory.level))
        while tick < until:
            at = tick - first
            if tick + BIN <= until and envelope[np.uint64(at + BIN - 1)] <= least:
                tick += BIN
            elif abs(band[np.uint64(at)]) > least and is_candidate(soft, band, envelope, at):
                return tick + LOOK
            else:
                tick += 1
    return stop


@helper
def _is_sure(bands: Bands, first: int, tick: int, probability: float, memory: Any) -> bool:
    if tick - memory.last >= _SILENCE:
        return probability >= _VERY_SURE and stands_out(bands, tick - first, tick, LOOK)
    # A small candidate may be a P wave, which only the complex after it gives away.
    if abs(bands.band[tick - first]) < memory.p_wave_height:
        return False
    return probability >= _VERY_SURE or (probability >= _SURE and not is_small(bands, tick - first, memory))


@helper
def _is_likely(bands: Bands, first: int, tick: int, seen: int, probability: float, memory: Any) -> bool:
    if tick - memory.last < _SILENCE:
        return probability >= _LIKELY
    return probability >= _CERTAIN or (probability >= _SURE and stands_out(bands, tick - first, tick, seen))


@helper
def _accept(bands: Bands, first: int, memory: Any, candidate: Any) -> None:
    tick = memory.waiting_at[0]
    remember(memory, candidate, tick, memory.waiting_probability[0])
    rr = memory.rr if memory.beats > 1 else _UNKNOWN_RR
    sharpness_weight = _SHARPNESS_WEIGHT * max(_FAST / rr - 1, 0.0)
    offset, upright = locate(bands, tick - first, memory.polarity_bias, sharpness_weight)
    if tick + offset - memory.last_peak < _REFRACTORY:
        offset = 0.0
    memory.last_peak = tick + offset
    remember_polarity(memory, upright)


@helper
def _clarity(memory: Any) -> float:
    """A fast heart leaves no calm between its beats. If those are alike, a high floor is no noise."""
    crowding = max(_CROWDED / memory.rr, 1.0) if memory.correlation > _ALIKE else 1.0
    return float(
        max(0.0, 1 - memory.noise_ratio / (_WORST_NOISE_RATIO * crowding**3)) * math.sqrt(memory.probability)
    )


@helper
def _drop_oldest(memory: Any) -> None:
    memory.waiting -= 1
    for i in range(memory.waiting):
        memory.waiting_at[i], memory.waiting_probability[i] = (
            memory.waiting_at[i + 1],
            memory.waiting_probability[i + 1],
        )


@helper
def _log(log: Samples, work: Any, tick: int, look: int, probability: float) -> None:
    if work.logged < len(log):
        log[work.logged, 0], log[work.logged, 1], log[work.logged, 2] = tick, look, probability
        for i in range(SECOND_INPUTS):
            log[work.logged, 3 + i] = work.inputs[i]
        work.logged += 1
