"""The few measures that are taken of every candidate, and that suffice for a routine beat."""

from typing import Any

import numpy as np

from ...jit import helper, vectorised
from ...jit.intrinsics import load, multiply_add, store, zeros
from ..grid import ticks
from .bands import AHEAD, BAND_DELAY, BIN, LOOK, Bands
from .memory import KEPT, SHAPE

CANDIDATE = np.dtype(
    [
        ("shape", "f4", (SHAPE,)),
        ("correlations", "f4", (KEPT,)),
        ("height", "f4"),
        ("floor", "f4"),
        ("noise_ratio", "f4"),
        ("correlation", "f4"),
        ("match_height", "f4"),
    ]
)
"""`floor` is the envelope between the waves, and `noise_ratio` that as a share of a beat. `correlation` is
the best correlation with a kept beat, and `match_height` that beat's height."""

TINY = np.float32(1e-30)

_SHAPE_FROM = -20
_STRETCHES, _PROBES = 4, 4
"""The floor is the mean of the lowest probes of the envelope in each stretch of the last 1.3 s."""

_MATCHING, _AS_HIGH, _NOT_EARLY, _CLEAN, _CONFIDENT = 0.95, 1.4, 0.75, 0.08, 0.9
_LOW, _VERY_LOW, _NEAR_FLOOR, _DUE = 0.6, 0.25, 4.0, 0.9
_DOUBLED = ticks(0.28)
"""After an interval this short, a P or T wave may be among the kept beats."""
_CALM, _CALM_SHARE, _LEAST_PROBES, _SURROUNDINGS = 1 / 6, 0.25, 6, ticks(1.3)
"""Steady noise is seldom six times calmer than its highest peak. Between beats, an ECG is."""
_SMALL_SWING = 0.9
"""As a multiple of the level. A usual complex swings 1.5 to 2.5."""


@vectorised
def measure_shape(bands: Bands, at: int, memory: Any, candidate: Any) -> None:
    soft, height, length = bands.soft, candidate.height, TINY
    for i in range(SHAPE):
        start = np.uint64(at + _SHAPE_FROM + 2 * i)
        slope = candidate.shape[i] = (soft[start + np.uint64(4)] - soft[start]) / height
        length += slope * slope
    for i in range(SHAPE):
        candidate.shape[i] /= np.sqrt(length)

    totals = zeros()  # one lane for each kept beat
    for i in range(SHAPE):
        totals = multiply_add(candidate.shape, i, load(memory.shapes, i * KEPT), totals)
    store(candidate.correlations, 0, totals)
    correlation = match_height = np.float32(0)
    for k in range(KEPT):
        match_height = memory.heights[k] if candidate.correlations[k] > correlation else match_height
        correlation = max(correlation, candidate.correlations[k])
    candidate.correlation, candidate.match_height = correlation, match_height


@vectorised
def measure_size(bands: Bands, at: int, memory: Any, candidate: Any) -> None:
    envelope, floor = bands.envelope, np.float32(0)
    height = candidate.height = abs(bands.band[at])
    for stretch in range(_STRETCHES):
        newest = at + AHEAD - BIN * (1 + 2 * _PROBES * stretch)
        lowest = envelope[np.uint64(newest)]
        for probe in range(1, _PROBES):
            lowest = min(lowest, envelope[np.uint64(newest - 2 * BIN * probe)])
        floor += lowest / np.float32(_STRETCHES)
    candidate.floor, candidate.noise_ratio = floor, min(np.float32(1), floor / max(height, memory.level))


@helper
def is_negligible(candidate: Any, tick: int, memory: Any) -> bool:
    """Whether a candidate is early and far lower than any recent beat, and can skip the network."""
    share = _LOW if candidate.height < _NEAR_FLOOR * candidate.floor else _VERY_LOW
    return bool(
        candidate.height < share * memory.lowest
        and tick - memory.last < _DUE * memory.rr
        and memory.probability > _CONFIDENT
    )


@helper
def is_routine(candidate: Any, tick: int, memory: Any) -> bool:
    """Whether a candidate matches a recent beat, on time and in a clean signal, and can skip the network."""
    return bool(
        candidate.correlation > _MATCHING
        and candidate.match_height / _AS_HIGH < candidate.height < candidate.match_height * _AS_HIGH
        and candidate.height * _AS_HIGH > memory.level
        and tick - memory.last > _NOT_EARLY * memory.rr
        and memory.last - memory.before_last > _DOUBLED
        and candidate.noise_ratio < _CLEAN
        and memory.probability > _CONFIDENT
    )


@helper
def is_small(bands: Bands, at: int, memory: Any) -> bool:
    low = high = bands.soft[at]
    for i in range(at - LOOK, at + LOOK):
        low, high = min(low, bands.soft[i]), max(high, bands.soft[i])
    return bool(high - low < _SMALL_SWING * memory.level)


@helper
def stands_out(bands: Bands, at: int, tick: int, seen: int) -> bool:
    """Whether the signal around a candidate, up to `seen` ticks after it, is calm for part of the time."""
    probes = calm = 0
    for i in range(at + seen - BAND_DELAY, at - min(tick - 2 * BIN, _SURROUNDINGS), -BIN):
        probes += 1
        calm += 1 if bands.envelope[i] < _CALM * abs(bands.band[at]) else 0
    return probes >= _LEAST_PROBES and calm >= _CALM_SHARE * probes
