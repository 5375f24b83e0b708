"""A candidate as the networks see it. Every size is relative, so unit, gain and polarity do not matter."""

from typing import Any

import numpy as np
from numba import literal_unroll, njit

from ..contract import Trace
from ..grid import TICK_RATE, ticks
from .memory import KEPT, SHAPE
from .waves import AHEAD, BAND_DELAY, BIN, Waves

SECOND_LOOK = ticks(0.72)
"""A doubtful candidate is judged again this long after its peak, or when the next beat is found."""

# The first look: the complex, what led up to it, its difference from the usual beat, the envelope
# of the last 1.3 s, and single measures.
_NEAR, _FAR, _BINS, _MEASURES = 20, 12, 32, 32
_NEAR_FROM = -24
_AT_FAR = _NEAR
_AT_SHAPE = _AT_FAR + _FAR
_AT_BINS = _AT_SHAPE + SHAPE
AT_MEASURES = _AT_BINS + _BINS
FIRST_INPUTS = AT_MEASURES + _MEASURES

# The second look adds the wave and the envelope that followed, and the candidates among them.
_AFTER, _BINS_AFTER, _RIVALS = 20, 16, 12
_AT_BINS_AFTER = FIRST_INPUTS + _AFTER
_AT_RIVALS = _AT_BINS_AFTER + _BINS_AFTER
SECOND_INPUTS = _AT_RIVALS + _RIVALS

_CYCLE = ticks(1.5)
"""The longest cycle in which the same phase of the beat before is looked up."""
HISTORY = SECOND_LOOK + _CYCLE + 2 * BIN + 2 * BAND_DELAY

_ONE, _TINY = np.float32(1), np.float32(1e-30)

kernel = njit(cache=True, error_model="numpy")


@kernel
def describe(waves: Waves, at: int, tick: int, memory: Any, candidate: Any, inputs: Trace) -> None:
    """Fills the inputs of the first look at the candidate at index `at`, which is `tick` of the signal."""
    soft, envelope, peak = waves.soft, waves.envelope, waves.band[at]
    height = candidate.height = abs(peak)

    baseline = _baseline(soft, at)
    for i in range(_NEAR):
        inputs[i] = soft[np.uint64(at + _NEAR_FROM + 2 * i)]
    for i in range(_FAR):
        inputs[_AT_FAR + i] = soft[np.uint64(at + _NEAR_FROM - 4 * (i + 1))]
    for i in range(_NEAR + _FAR):
        inputs[i] = _bounded((inputs[i] - baseline) / peak)

    length = _TINY
    for i in range(SHAPE):
        slope = candidate.shape[i] = inputs[i + 4] - inputs[i + 2]
        length += slope * slope
    sign, scale, usual = np.sign(peak), _ONE / np.sqrt(length), np.float32(0)
    for i in range(SHAPE):
        candidate.shape[i] *= sign * scale
        inputs[_AT_SHAPE + i] = np.float32(3) * sign * (candidate.shape[i] - memory.template[i])
        usual += candidate.shape[i] * memory.template[i]

    highest = floor = np.float32(0)
    for group in range(0, _BINS, 8):
        lowest = np.float32(np.inf)
        for i in range(group, group + 8):
            size = inputs[_AT_BINS + i] = envelope[np.uint64(at + AHEAD - BIN * (i + 1))]
            highest, lowest = max(highest, size), min(lowest, size)
        floor += lowest * np.float32(8 / _BINS)
    for i in range(_BINS):
        inputs[_AT_BINS + i] = _versus(inputs[_AT_BINS + i] * np.float32(3), height)
    candidate.clutter = min(_ONE, floor / max(height, memory.level))

    since, cycle = tick - memory.last, memory.last - memory.before_last
    phase = envelope[at - cycle + BIN // 2] if cycle <= _CYCLE else np.float32(0)
    best, runner_up, twin, tallest, shortest = _compare(memory, candidate, inputs[AT_MEASURES:])
    candidate.likeness = best
    measures = (
        _versus(height, highest),
        1.0,
        _versus(height, 8 * floor),
        _versus(height, memory.level),
        _versus(4 * height, memory.level),
        _versus(height, memory.heights[(memory.beats - 1) % KEPT]),
        _versus(height, twin),
        _versus(height, tallest),
        _versus(height, shortest),
        _versus(height, phase),
        _versus(_roughness(waves, at - 8, 16), height),
        _versus(_roughness(waves, at - 40, 32), height),
        usual,
        best,
        _sharpened(best),
        _sharpened(runner_up),
        min(since / ticks(0.4), 1.0) * 4 - 3,
        _versus(since, TICK_RATE),
        min(since / ticks(8), 1.0),
        2 * _versus(since, memory.rr),
        1 - min(1.0, 4 * abs(since / memory.rr - 1)),
        1 - min(1.0, 2 * abs(since / memory.rr - 2)),
        1 - min(1.0, 4 * abs(since / max(cycle, 1) - 1)),
        1 - min(1.0, 2 * abs((since + cycle) / memory.rr - 2)),
        1 - min(1.0, 4 * abs((since + cycle) / memory.rr - 1)),
        2 * _versus(memory.rr, ticks(0.7)),
        2 * _versus(cycle, memory.rr),
        _versus(memory.unrest, 0.1),
        2.0 * memory.belief - 1,
        _sharpened(memory.likeness),
        _versus(memory.clutter, 0.05),
        1 / (1 + memory.beats / 2),
    )
    _write(measures, inputs, AT_MEASURES)


@kernel
def describe_sequel(waves: Waves, at: int, seen: int, beat_follows: bool, memory: Any, inputs: Trace) -> None:
    """Adds the `seen` ticks since the first of the waiting candidates. The last of them may be a sure beat."""
    peak, baseline = waves.band[at], _baseline(waves.soft, at)
    for i in range(_AFTER):
        after = 18 + 4 * i
        inputs[FIRST_INPUTS + i] = _bounded((waves.soft[at + after] - baseline) / peak) if after < seen else 0
    highest = np.float32(0)
    for i in range(_BINS_AFTER):
        after = AHEAD + BIN * (i + 1)
        size = waves.envelope[at + after] if after + BAND_DELAY <= seen else np.float32(0)
        inputs[_AT_BINS_AFTER + i], highest = _versus(3 * size, abs(peak)), max(highest, size)

    tick, close, middle, far, rival = memory.waiting_at[0], 0.0, 0.0, 0.0, 0
    for i in range(1, memory.waiting):
        distance, belief = memory.waiting_at[i] - tick, memory.waiting_belief[i]
        if distance < ticks(0.16):
            close = max(close, belief)
        elif distance < ticks(0.32):
            middle = max(middle, belief)
        else:
            far = max(far, belief)
        if distance >= ticks(0.16) and (rival == 0 or belief > memory.waiting_belief[rival]):
            rival = i
    onward, across = memory.waiting_at[rival] - tick, memory.waiting_at[rival] - memory.last
    measures = (
        2.0 * memory.waiting_belief[0] - 1,
        1.0 * beat_follows,
        seen / SECOND_LOOK,
        _versus(abs(peak), highest),
        close,
        middle,
        far,
        _versus(abs(peak), abs(waves.band[at + onward])),
        _versus(onward, memory.rr),
        1 - min(1.0, 4 * abs(onward / memory.rr - 1)),
        1 - min(1.0, 4 * abs(across / memory.rr - 1)) if rival else 0.0,
        1 - min(1.0, 2 * abs(across / memory.rr - 2)) if rival else 0.0,
    )
    _write(measures, inputs, _AT_RIVALS)


@kernel
def _write(values: Any, inputs: Trace, at: int) -> None:
    for value in literal_unroll(values):
        inputs[at] = value
        at += 1


@njit(cache=True, inline="always")
def _compare(memory: Any, candidate: Any, scratch: Trace) -> tuple[float, float, float, float, float]:
    """The two best correlations with the kept beats, the height of the best, and their extreme heights."""
    for k in range(KEPT):
        total = np.float32(0)
        for i in range(SHAPE):
            total += memory.shapes[i, k] * candidate.shape[i]
        scratch[k] = total
    best = runner_up = twin = tallest = np.float32(0)
    shortest = memory.level
    for k in range(min(KEPT, memory.beats)):
        height = memory.heights[k]
        twin = height if scratch[k] > best else twin
        best, runner_up = max(best, scratch[k]), max(runner_up, min(best, scratch[k]))
        tallest, shortest = max(tallest, height), min(shortest, height)
    return float(best), float(runner_up), float(twin), float(tallest), float(shortest)


@njit(cache=True, inline="always")
def _baseline(soft: Trace, at: int) -> Any:
    return (soft[at - 24] + soft[at - 20] + soft[at - 16] + soft[at - 12]) * np.float32(0.25)


@njit(cache=True, inline="always")
def _roughness(waves: Waves, start: int, count: int) -> Any:
    """Ten times the mean of what lies above 50 Hz: muscle noise and pacing spikes."""
    total = np.float32(0)
    for i in range(count):
        total += abs(waves.trace[np.uint64(start + i)] - waves.soft[np.uint64(start + i)])
    return total * np.float32(10 / count)


@kernel
def _versus(size: Any, other: Any) -> Any:
    """Compares two sizes on a scale from -1 to 1."""
    size, other = np.float32(size), np.float32(other)
    return (size - other) / (size + other + _TINY)


@kernel
def _bounded(value: Any) -> Any:
    return value / (_ONE + abs(value) * np.float32(0.3))


@kernel
def _sharpened(correlation: float) -> Any:
    """Spreads out the correlations near 1, where the differences matter."""
    return _versus(0.1, max(0.0, 1 - correlation))
