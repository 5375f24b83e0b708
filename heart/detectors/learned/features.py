"""The networks' inputs. Every size is relative, so unit, gain and polarity do not matter."""

from typing import Any

import numpy as np

from ...jit import vectorised
from ...jit.intrinsics import fields
from ...ml.features import feature_table, width
from ...signal import Samples
from ..grid import TICK_RATE, ticks
from .bands import AHEAD, BAND_DELAY, BIN, LOOK, Bands
from .candidate import TINY
from .memory import KEPT, SHAPE

SECOND_LOOK = ticks(0.72)
"""A doubtful candidate is judged again this long after its peak, or when the next beat is found."""

_NEAR, _FAR, _BINS, _AFTER, _BINS_AFTER = 20, 12, 32, 20, 16
_NEAR_FROM = -24

FIRST = feature_table(
    """
    complex lead_in shape_error envelope height_vs_highest sharpness height_vs_floor height_vs_level
    small_height_vs_level height_vs_last height_vs_match height_vs_tallest height_vs_shortest
    height_vs_same_phase roughness roughness_before template_correlation best_correlation best_match
    second_match since_last_short since_last since_last_long since_last_vs_usual one_interval_fit
    two_intervals_fit last_interval_fit compensated_fit interpolated_fit usual_interval
    last_interval_vs_usual irregularity usual_probability usual_match usual_noise_ratio few_beats
    """,
    complex=_NEAR,
    lead_in=_FAR,
    shape_error=SHAPE,
    envelope=_BINS,
)
"""The first look: the complex, what led up to it, the envelope of the last 1.3 s, and single measures."""

FOLLOWING = feature_table(
    """
    wave_after envelope_after first_probability beat_follows time_seen height_vs_later close_neighbour
    middle_neighbour far_neighbour height_vs_neighbour onward_vs_usual onward_fit across_one_fit
    across_two_fit
    """,
    wave_after=_AFTER,
    envelope_after=_BINS_AFTER,
)
"""The second look adds the wave and the envelope that followed, and the candidates among them."""

FIRST_INPUTS = width(FIRST)
SECOND_INPUTS = FIRST_INPUTS + width(FOLLOWING)

_CLOSE, _MIDDLE, _SHORT, _TYPICAL, _LONG = map(ticks, (0.16, 0.32, 0.4, 0.7, 8))

_CYCLE = ticks(1.5)
"""The longest cycle in which the same phase of the beat before is looked up."""
HISTORY = SECOND_LOOK + _CYCLE + 2 * BIN + 2 * BAND_DELAY

_ONE = np.float32(1)
_SOFTNESS = np.float32(3)
"""A wave this many times as high as the candidate is compressed to half its size."""


@vectorised
def describe(bands: Bands, at: int, tick: int, memory: Any, candidate: Any, inputs: Samples) -> None:
    """Fills the inputs of the first look at the candidate at index `at`, which is `tick` of the signal."""
    out, soft, envelope, peak = fields(inputs, FIRST), bands.soft, bands.envelope, bands.band[at]
    baseline = _baseline(soft, at)
    height, floor, best = candidate.height, candidate.floor, candidate.correlation

    for i in range(_NEAR):
        out.complex[i] = _compressed(soft[np.uint64(at + _NEAR_FROM + 2 * i)] - baseline, peak)
    for i in range(_FAR):
        out.lead_in[i] = _compressed(soft[np.uint64(at + _NEAR_FROM - 4 * (i + 1))] - baseline, peak)

    sign, usual = np.float32(3 if peak > 0 else -3), np.float32(0)
    for i in range(SHAPE):
        out.shape_error[i] = sign * (candidate.shape[i] - memory.template[i])
        usual += candidate.shape[i] * memory.template[i]

    highest = np.float32(0)
    for i in range(_BINS):
        size = envelope[np.uint64(at + AHEAD - BIN * (i + 1))]
        out.envelope[i], highest = _contrast(_SOFTNESS * size, height), max(highest, size)

    since, cycle = tick - memory.last, memory.last - memory.before_last
    phase = envelope[at - cycle + BIN // 2] if cycle <= _CYCLE else np.float32(0)
    runner_up, tallest, shortest = _among_kept(memory, candidate)
    out.height_vs_highest = _contrast(height, highest)
    out.sharpness = _contrast(abs(2 * soft[at] - soft[at - 2] - soft[at + 2]), height)
    out.height_vs_floor = _contrast(height, 8 * floor)
    out.height_vs_level = _contrast(height, memory.level)
    out.small_height_vs_level = _contrast(4 * height, memory.level)
    out.height_vs_last = _contrast(height, memory.heights[(memory.beats - 1) % KEPT])
    out.height_vs_match = _contrast(height, candidate.match_height)
    out.height_vs_tallest = _contrast(height, tallest)
    out.height_vs_shortest = _contrast(height, shortest)
    out.height_vs_same_phase = _contrast(height, phase)
    out.roughness = _contrast(_roughness(bands.trace, soft, at - 8, 16), height)
    out.roughness_before = _contrast(_roughness(bands.trace, soft, at - 24, 16), height)
    out.template_correlation = usual
    out.best_correlation = best
    out.best_match = _sharpened(best)
    out.second_match = _sharpened(runner_up)
    out.since_last_short = min(since / _SHORT, 1.0) * 4 - 3
    out.since_last = _contrast(since, TICK_RATE)
    out.since_last_long = min(since / _LONG, 1.0)
    out.since_last_vs_usual = 2 * _contrast(since, memory.rr)
    out.one_interval_fit = 1 - min(1.0, 4 * abs(since / memory.rr - 1))
    out.two_intervals_fit = 1 - min(1.0, 2 * abs(since / memory.rr - 2))
    out.last_interval_fit = 1 - min(1.0, 4 * abs(since / max(cycle, 1) - 1))
    out.compensated_fit = 1 - min(1.0, 2 * abs((since + cycle) / memory.rr - 2))
    out.interpolated_fit = 1 - min(1.0, 4 * abs((since + cycle) / memory.rr - 1))
    out.usual_interval = 2 * _contrast(memory.rr, _TYPICAL)
    out.last_interval_vs_usual = 2 * _contrast(cycle, memory.rr)
    out.irregularity = _contrast(memory.irregularity, 0.1)
    out.usual_probability = 2.0 * memory.probability - 1
    out.usual_match = _sharpened(memory.correlation)
    out.usual_noise_ratio = _contrast(memory.noise_ratio, 0.05)
    out.few_beats = 1 / (1 + memory.beats / 2)


@vectorised
def describe_following(
    bands: Bands, at: int, seen: int, beat_follows: bool, memory: Any, inputs: Samples
) -> None:
    """Adds the `seen` ticks since the oldest waiting candidate. The newest may be a sure beat."""
    out = fields(inputs[FIRST_INPUTS:], FOLLOWING)
    peak, baseline, highest = bands.band[at], _baseline(bands.soft, at), np.float32(0)
    for i in range(_AFTER):
        after = LOOK + 2 + 4 * i
        out.wave_after[i] = _compressed(bands.soft[at + after] - baseline, peak) if after < seen else 0
    for i in range(_BINS_AFTER):
        after = AHEAD + BIN * (i + 1)
        size = bands.envelope[at + after] if after + BAND_DELAY <= seen else np.float32(0)
        out.envelope_after[i], highest = _contrast(_SOFTNESS * size, abs(peak)), max(highest, size)

    tick, close, middle, far, neighbour = memory.waiting_at[0], 0.0, 0.0, 0.0, 0
    for i in range(1, memory.waiting):
        distance, probability = memory.waiting_at[i] - tick, memory.waiting_probability[i]
        if distance < _CLOSE:
            close = max(close, probability)
        elif distance < _MIDDLE:
            middle = max(middle, probability)
        else:
            far = max(far, probability)
        if distance >= _CLOSE and (neighbour == 0 or probability > memory.waiting_probability[neighbour]):
            neighbour = i
    onward, across = memory.waiting_at[neighbour] - tick, memory.waiting_at[neighbour] - memory.last
    out.first_probability = 2.0 * memory.waiting_probability[0] - 1
    out.beat_follows = 1.0 * beat_follows
    out.time_seen = seen / SECOND_LOOK
    out.height_vs_later = _contrast(abs(peak), highest)
    out.close_neighbour = close
    out.middle_neighbour = middle
    out.far_neighbour = far
    out.height_vs_neighbour = _contrast(abs(peak), abs(bands.band[at + onward]))
    out.onward_vs_usual = _contrast(onward, memory.rr)
    out.onward_fit = 1 - min(1.0, 4 * abs(onward / memory.rr - 1))
    out.across_one_fit = 1 - min(1.0, 4 * abs(across / memory.rr - 1)) if neighbour else 0.0
    out.across_two_fit = 1 - min(1.0, 2 * abs(across / memory.rr - 2)) if neighbour else 0.0


@vectorised
def _among_kept(memory: Any, candidate: Any) -> tuple[Any, Any, Any]:
    """The second best correlation with the kept beats, and their extreme heights."""
    best = runner_up = tallest = np.float32(0)
    shortest = memory.level
    for k in range(min(KEPT, memory.beats)):
        correlation, height = candidate.correlations[k], memory.heights[k]
        best, runner_up = max(best, correlation), max(runner_up, min(best, correlation))
        tallest, shortest = max(tallest, height), min(shortest, height)
    return runner_up, tallest, shortest


@vectorised
def _baseline(soft: Samples, at: int) -> Any:
    return (soft[at - 24] + soft[at - 20] + soft[at - 16] + soft[at - 12]) * np.float32(0.25)


@vectorised
def _roughness(trace: Samples, soft: Samples, start: int, count: int) -> Any:
    """Ten times the mean of what lies above 50 Hz: muscle noise and pacing spikes."""
    total = np.float32(0)
    for i in range(count):
        total += abs(trace[np.uint64(start + i)] - soft[np.uint64(start + i)])
    return total * np.float32(10 / count)


@vectorised
def _compressed(value: Any, peak: Any) -> Any:
    return value / peak / (_ONE + abs(value / peak) / _SOFTNESS)


@vectorised
def _contrast(size: Any, other: Any) -> Any:
    """Compares two sizes on a scale from -1 to 1."""
    size, other = np.float32(size), np.float32(other)
    return (size - other) / (size + other + TINY)


@vectorised
def _sharpened(correlation: float) -> Any:
    """Spreads out the correlations near 1, where the differences matter."""
    return _contrast(0.1, max(0.0, 1 - correlation))
