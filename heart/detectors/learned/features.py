"""The networks' inputs. Every size is relative, so unit, gain and polarity do not matter."""

from typing import Any

import numpy as np
from numba import njit

from ...signal import Samples
from ..grid import TICK_RATE, ticks
from .bands import AHEAD, BAND_DELAY, BIN, LOOK, Bands
from .candidate import TINY
from .memory import KEPT, SHAPE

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
_AFTER, _BINS_AFTER, _NEIGHBOURS = 20, 16, 12
_AT_BINS_AFTER = FIRST_INPUTS + _AFTER
_AT_NEIGHBOURS = _AT_BINS_AFTER + _BINS_AFTER
SECOND_INPUTS = _AT_NEIGHBOURS + _NEIGHBOURS

_CYCLE = ticks(1.5)
"""The longest cycle in which the same phase of the beat before is looked up."""
HISTORY = SECOND_LOOK + _CYCLE + 2 * BIN + 2 * BAND_DELAY

_ONE = np.float32(1)
_SOFTNESS = np.float32(3)
"""A wave this many times as high as the candidate is compressed to half its size."""

kernel = njit(cache=True, error_model="numpy", fastmath=True)


@kernel
def describe(bands: Bands, at: int, tick: int, memory: Any, candidate: Any, inputs: Samples) -> None:
    """Fills the inputs of the first look at the candidate at index `at`, which is `tick` of the signal."""
    soft, envelope, peak = bands.soft, bands.envelope, bands.band[at]
    height, floor, best = candidate.height, candidate.floor, candidate.correlation

    for i in range(_NEAR):
        inputs[i] = soft[np.uint64(at + _NEAR_FROM + 2 * i)]
    for i in range(_FAR):
        inputs[_AT_FAR + i] = soft[np.uint64(at + _NEAR_FROM - 4 * (i + 1))]
    _scale_wave(inputs[:_AT_SHAPE], _baseline(soft, at), peak)

    sign, usual = np.float32(3) * np.sign(peak), np.float32(0)
    for i in range(SHAPE):
        inputs[_AT_SHAPE + i] = sign * (candidate.shape[i] - memory.template[i])
        usual += candidate.shape[i] * memory.template[i]

    highest = np.float32(0)
    for i in range(_BINS):
        size = inputs[_AT_BINS + i] = envelope[np.uint64(at + AHEAD - BIN * (i + 1))]
        highest = max(highest, size)
    _scale_envelope(inputs[_AT_BINS:AT_MEASURES], height)

    since, cycle = tick - memory.last, memory.last - memory.before_last
    phase = envelope[at - cycle + BIN // 2] if cycle <= _CYCLE else np.float32(0)
    runner_up, tallest, shortest = _among_kept(memory, candidate)
    measures = inputs[AT_MEASURES:]
    measures[0] = _contrast(height, highest)
    measures[1] = 1.0  # the bias
    measures[2] = _contrast(height, 8 * floor)
    measures[3] = _contrast(height, memory.level)
    measures[4] = _contrast(4 * height, memory.level)
    measures[5] = _contrast(height, memory.heights[(memory.beats - 1) % KEPT])
    measures[6] = _contrast(height, candidate.match_height)
    measures[7] = _contrast(height, tallest)
    measures[8] = _contrast(height, shortest)
    measures[9] = _contrast(height, phase)
    measures[10] = _contrast(_roughness(bands.trace, soft, at - 8, 16), height)
    measures[11] = _contrast(_roughness(bands.trace, soft, at - 24, 16), height)
    measures[12] = usual
    measures[13] = best
    measures[14] = _sharpened(best)
    measures[15] = _sharpened(runner_up)
    measures[16] = min(since / ticks(0.4), 1.0) * 4 - 3
    measures[17] = _contrast(since, TICK_RATE)
    measures[18] = min(since / ticks(8), 1.0)
    measures[19] = 2 * _contrast(since, memory.rr)
    measures[20] = 1 - min(1.0, 4 * abs(since / memory.rr - 1))
    measures[21] = 1 - min(1.0, 2 * abs(since / memory.rr - 2))
    measures[22] = 1 - min(1.0, 4 * abs(since / max(cycle, 1) - 1))
    measures[23] = 1 - min(1.0, 2 * abs((since + cycle) / memory.rr - 2))
    measures[24] = 1 - min(1.0, 4 * abs((since + cycle) / memory.rr - 1))
    measures[25] = 2 * _contrast(memory.rr, ticks(0.7))
    measures[26] = 2 * _contrast(cycle, memory.rr)
    measures[27] = _contrast(memory.irregularity, 0.1)
    measures[28] = 2.0 * memory.probability - 1
    measures[29] = _sharpened(memory.correlation)
    measures[30] = _contrast(memory.noise_ratio, 0.05)
    measures[31] = 1 / (1 + memory.beats / 2)


@kernel
def describe_following(
    bands: Bands, at: int, seen: int, beat_follows: bool, memory: Any, inputs: Samples
) -> None:
    """Adds the `seen` ticks since the oldest waiting candidate. The newest may be a sure beat."""
    peak, baseline, highest = bands.band[at], _baseline(bands.soft, at), np.float32(0)
    for i in range(_AFTER):
        after = LOOK + 2 + 4 * i
        inputs[FIRST_INPUTS + i] = bands.soft[at + after] if after < seen else baseline
    _scale_wave(inputs[FIRST_INPUTS:_AT_BINS_AFTER], baseline, peak)
    for i in range(_BINS_AFTER):
        after = AHEAD + BIN * (i + 1)
        size = inputs[_AT_BINS_AFTER + i] = (
            bands.envelope[at + after] if after + BAND_DELAY <= seen else np.float32(0)
        )
        highest = max(highest, size)
    _scale_envelope(inputs[_AT_BINS_AFTER:_AT_NEIGHBOURS], abs(peak))

    tick, close, middle, far, neighbour = memory.waiting_at[0], 0.0, 0.0, 0.0, 0
    for i in range(1, memory.waiting):
        distance, probability = memory.waiting_at[i] - tick, memory.waiting_probability[i]
        if distance < ticks(0.16):
            close = max(close, probability)
        elif distance < ticks(0.32):
            middle = max(middle, probability)
        else:
            far = max(far, probability)
        if distance >= ticks(0.16) and (
            neighbour == 0 or probability > memory.waiting_probability[neighbour]
        ):
            neighbour = i
    onward, across = memory.waiting_at[neighbour] - tick, memory.waiting_at[neighbour] - memory.last
    measures = inputs[_AT_NEIGHBOURS:]
    measures[0] = 2.0 * memory.waiting_probability[0] - 1
    measures[1] = 1.0 * beat_follows
    measures[2] = seen / SECOND_LOOK
    measures[3] = _contrast(abs(peak), highest)
    measures[4] = close
    measures[5] = middle
    measures[6] = far
    measures[7] = _contrast(abs(peak), abs(bands.band[at + onward]))
    measures[8] = _contrast(onward, memory.rr)
    measures[9] = 1 - min(1.0, 4 * abs(onward / memory.rr - 1))
    measures[10] = 1 - min(1.0, 4 * abs(across / memory.rr - 1)) if neighbour else 0.0
    measures[11] = 1 - min(1.0, 2 * abs(across / memory.rr - 2)) if neighbour else 0.0


@kernel
def _among_kept(memory: Any, candidate: Any) -> tuple[Any, Any, Any]:
    """The second best correlation with the kept beats, and their extreme heights."""
    best = runner_up = tallest = np.float32(0)
    shortest = memory.level
    for k in range(min(KEPT, memory.beats)):
        correlation, height = candidate.correlations[k], memory.heights[k]
        best, runner_up = max(best, correlation), max(runner_up, min(best, correlation))
        tallest, shortest = max(tallest, height), min(shortest, height)
    return runner_up, tallest, shortest


@kernel
def _baseline(soft: Samples, at: int) -> Any:
    return (soft[at - 24] + soft[at - 20] + soft[at - 16] + soft[at - 12]) * np.float32(0.25)


@kernel
def _roughness(trace: Samples, soft: Samples, start: int, count: int) -> Any:
    """Ten times the mean of what lies above 50 Hz: muscle noise and pacing spikes."""
    total = np.float32(0)
    for i in range(count):
        total += abs(trace[np.uint64(start + i)] - soft[np.uint64(start + i)])
    return total * np.float32(10 / count)


@kernel
def _scale_wave(values: Samples, baseline: Any, peak: Any) -> None:
    for i in range(len(values)):
        value = (values[i] - baseline) / peak
        values[i] = value / (_ONE + abs(value) / _SOFTNESS)


@kernel
def _scale_envelope(values: Samples, height: Any) -> None:
    for i in range(len(values)):
        values[i] = _contrast(_SOFTNESS * values[i], height)


@kernel
def _contrast(size: Any, other: Any) -> Any:
    """Compares two sizes on a scale from -1 to 1."""
    size, other = np.float32(size), np.float32(other)
    return (size - other) / (size + other + TINY)


@kernel
def _sharpened(correlation: float) -> Any:
    """Spreads out the correlations near 1, where the differences matter."""
    return _contrast(0.1, max(0.0, 1 - correlation))
