"""From candidates to beats: a sure one is taken at once, a doubtful one waits for what follows."""

import math
from typing import Any

import numpy as np
from numba import njit

from ..contract import CLARITY, DECIDED, LEVEL, PEAK, REFRACTORY_S, Rows, Trace
from ..grid import TICK_RATE, Grid, ticks
from . import network
from .features import HISTORY, SECOND_INPUTS, SECOND_LOOK, describe, describe_sequel
from .memory import CANDIDATE, WAITING, blank, remember, remember_polarity
from .network import WIDEST, belief
from .waves import LOOK, Waves, is_candidate, locate, views

_SURE = 0.9
_HOPELESS = 0.03
_LIKELY = 0.5
_REFRACTORY = REFRACTORY_S * TICK_RATE + 0.01

# The least height of a candidate, as a share of the beats' level, sinks as the next beat falls due.
_EARLY_SHARE, _DUE_SHARE, _SMALLEST = 0.1, 0.03, 1e-25
_DUE = 0.9
_LOST = ticks(2)

_NO_LOG = np.empty((0, 0), np.float32)
_SCRATCH = np.dtype(
    [
        ("inputs", "f4", (SECOND_INPUTS,)),
        ("hidden", "f4", (2 * WIDEST,)),
        ("candidate", CANDIDATE),
        ("logged", "i4"),
    ]
)


class Learned:
    def __init__(self, rate: float) -> None:
        self._grid = Grid(rate, HISTORY)
        self._memory = blank()

    def push(self, samples: Trace) -> Rows:
        return self.examine(samples)[:, :LEVEL]

    def examine(self, samples: Trace, judges: Any = None, log: Trace = _NO_LOG) -> Rows:
        """Training brings its own `judges`, and a `log` with a row for each look: tick, look, belief, inputs."""
        trace, first = self._grid.push(samples)
        judges = network.trained() if judges is None else judges
        return _scan(trace, first, self._grid.stride, self._memory, np.zeros(1, _SCRATCH), judges, log)


@njit(cache=True, error_model="numpy")
def _scan(
    trace: Trace, first: int, stride: float, memories: Any, scratch: Any, judges: Any, log: Trace
) -> Rows:
    waves, memory, work = views(trace), memories[0], scratch[0]
    band, envelope = waves.band, waves.envelope
    beats = np.empty((int((len(trace) - HISTORY + SECOND_LOOK) / _REFRACTORY) + 2, 4))
    count, now, stop = 0, first + HISTORY, first + len(trace)
    while now < stop:
        due = memory.waiting_at[0] + SECOND_LOOK if memory.waiting else stop
        now = _next_candidate(band, envelope, first, now, min(due, stop), memory)
        if now == stop:
            break
        tick, sure = now - LOOK, False
        if now < due:
            describe(waves, tick - first, tick, memory, work.candidate, work.inputs)
            chance = belief(judges[0].first, work.inputs, work.hidden)
            _note(log, work, tick, 1, chance)
            sure = chance >= _SURE
            if sure or (chance > _HOPELESS and memory.waiting < WAITING - 1):
                memory.waiting_at[memory.waiting], memory.waiting_belief[memory.waiting] = tick, chance
                memory.waiting += 1

        # A sure beat settles all that wait before it; otherwise only the one that is due is settled.
        described = sure and memory.waiting == 1
        while memory.waiting and (sure or memory.waiting_at[0] + SECOND_LOOK == now):
            oldest = memory.waiting_at[0]
            is_beat = oldest - memory.last_peak >= _REFRACTORY and not (
                sure and 0 < tick - oldest < _REFRACTORY
            )
            if is_beat and not described:
                describe(waves, oldest - first, oldest, memory, work.candidate, work.inputs)
            if is_beat and oldest != tick:
                describe_sequel(waves, oldest - first, now - oldest, sure, memory, work.inputs)
                chance = belief(judges[0].second, work.inputs, work.hidden)
                _note(log, work, oldest, 2, chance)
                is_beat = chance >= _LIKELY
            if is_beat and _accept(waves, first, memory, work.candidate):
                beats[count, PEAK], beats[count, DECIDED] = memory.last_peak * stride, math.ceil(now * stride)
                beats[count, LEVEL], beats[count, CLARITY] = memory.level, _clarity(memory)
                count += 1
            _drop_oldest(memory)
        now += now < due
    return beats[:count]


@njit(cache=True, inline="always")
def _next_candidate(band: Trace, envelope: Trace, first: int, now: int, stop: int, memory: Any) -> int:
    """The tick at which the next candidate can be looked at, or else `stop`."""
    tick = max(now - LOOK, math.ceil(memory.last_peak + _REFRACTORY))
    for until, share in (
        (memory.last + int(min(_DUE * memory.rr, _LOST)), _EARLY_SHARE),
        (memory.last + _LOST, _DUE_SHARE),
        (stop, 0.0),
    ):
        least, until = np.float32(max(share * memory.level, _SMALLEST)), min(until, stop - LOOK)
        while tick < until:
            if abs(band[np.uint64(tick - first)]) > least and is_candidate(band, envelope, tick - first):
                return tick + LOOK
            tick += 1
    return stop


@njit(cache=True)
def _accept(waves: Waves, first: int, memory: Any, candidate: Any) -> bool:
    tick = memory.waiting_at[0]
    offset, upright = locate(waves, tick - first, memory.lean)
    if tick + offset - memory.last_peak < _REFRACTORY:
        offset = 0.0
    if tick + offset < 0:
        return False
    memory.last_peak = tick + offset
    remember(memory, candidate, tick, memory.waiting_belief[0])
    remember_polarity(memory, upright)
    return True


@njit(cache=True)
def _clarity(memory: Any) -> float:
    return float(max(0.0, 1 - 3 * memory.clutter))


@njit(cache=True)
def _drop_oldest(memory: Any) -> None:
    memory.waiting -= 1
    for i in range(memory.waiting):
        memory.waiting_at[i], memory.waiting_belief[i] = (
            memory.waiting_at[i + 1],
            memory.waiting_belief[i + 1],
        )


@njit(cache=True)
def _note(log: Trace, work: Any, tick: int, look: int, chance: float) -> None:
    if work.logged < len(log):
        log[work.logged, 0], log[work.logged, 1], log[work.logged, 2] = tick, look, chance
        for i in range(SECOND_INPUTS):
            log[work.logged, 3 + i] = work.inputs[i]
        work.logged += 1
