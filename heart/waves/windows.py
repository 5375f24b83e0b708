"""The networks' inputs: a window around each beat, with the same cells at any rate and in any unit."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import helper, kernel
from ..signal import Floats, Samples


class WaveWindow(NamedTuple):
    """`cells` cells of `step` seconds from `start` after the R peak, for a wave of a length within bounds."""

    start: float
    step: float
    cells: int
    shortest: float
    longest: float


WINDOWS = {
    "p": WaveWindow(-0.42, 0.008, 56, 0.04, 0.2),
    "qrs": WaveWindow(-0.15, 0.005, 64, 0.04, 0.26),
    "t": WaveWindow(0.076, 0.016, 34, 0.05, 0.4),
}

# The columns of a table of beats. OLDEST and NEWEST bound the samples that may be looked at.
TIME, RR, LEAD, OLDEST, NEWEST = range(5)

TRACES = ("level", "slope", "template_level", "template_slope", "place_in_window", "place_in_cycle")
"""The inputs of each cell."""
_BEAT, _TEMPLATE, _IN_WINDOW, _IN_CYCLE = map(TRACES.index, ("level", "template_level", *TRACES[-2:]))

TEMPLATE_BEATS = 6
QRS_REACH_S = (-0.08, 0.024)
LEVEL_KNEE, SLOPE_KNEE = 0.25, 0.06
"""Shares of the QRS height at which a trace bends over, so that a small wave shows beside a tall one."""

P_SEARCH = (-0.24, -0.06)
"""Where CardioSounds looks for the P wave at 60 bpm, in seconds from the R peak."""

ST_AFTER_S, LEVEL_S, PEAK_REACH_S = 0.06, 0.02, 0.015


def blank_template(window: WaveWindow) -> Floats:
    """The mean of the recent beats in a window, then how many they are and from which lead."""
    return np.zeros(window.cells + 2)


@helper
def _mean(samples: Samples, origin: int, beat: Floats, start: float, stop: float) -> float:
    """Between two fractional sample numbers. Over one sample's width this is linear interpolation."""
    start, stop = start + 0.5, stop + 0.5
    first, last, lead = math.floor(start), math.floor(stop), int(beat[LEAD])
    if first < beat[OLDEST] or last > beat[NEWEST] or stop <= start:
        return math.nan
    total = samples[last - origin, lead] * (stop - last) - samples[first - origin, lead] * (start - first)
    for i in range(first - origin, last - origin):
        total += samples[i, lead]
    return float(total / (stop - start))


@helper
def _height(samples: Samples, origin: int, rate: float, beat: Floats) -> float:
    first = int(max((beat[TIME] + QRS_REACH_S[0]) * rate, beat[OLDEST]))
    last = int(min((beat[TIME] + QRS_REACH_S[1]) * rate, beat[NEWEST]))
    low, high = math.inf, -math.inf
    for i in range(first - origin, last - origin + 1):
        value = samples[i, int(beat[LEAD])]
        low, high = value if value < low else low, value if value > high else high
    return high - low


@helper
def _fill(levels: Floats, window: WaveWindow) -> tuple[int, int]:
    """Carry the known cells nearest the R peak over all the rest, and return their range."""
    first = last = min(max(int(-window.start / window.step), 0), window.cells - 1)
    while last > 0 and math.isnan(levels[last]):
        first = last = last - 1
    while first > 0 and not math.isnan(levels[first - 1]):
        first -= 1
    while last < window.cells - 1 and not math.isnan(levels[last + 1]):
        last += 1
    for k in range(window.cells):
        levels[k] = levels[min(max(k, first), last)]
    return first, last


@helper
def _draw(levels: Floats, traces: Samples, column: int) -> None:
    """Fill a column with the level, and the next with the slope."""
    for k in range(len(traces)):
        change = levels[min(k + 1, len(traces) - 1)] - levels[max(k - 1, 0)]
        traces[k, column] = 2 * levels[k] / (LEVEL_KNEE + abs(levels[k]))
        traces[k, column + 1] = 2 * change / (SLOPE_KNEE + abs(change))


def network_inputs(
    samples: Samples, origin: int, rate: float, beats: Floats, window: WaveWindow, template: Floats
) -> tuple[Samples, Floats]:
    """The traces of each beat, and the times between which they are known. Updates the template."""
    traces = np.zeros((len(beats), window.cells, len(TRACES)), np.float32)
    known = np.zeros((len(beats), 2))
    _fill_inputs(samples, origin, float(rate), beats, window, template, np.empty(window.cells), traces, known)
    return traces, known


@kernel
def _fill_inputs(
    samples: Samples, origin: int, rate: float, beats: Floats, window: WaveWindow, template: Floats,
    levels: Floats, traces: Samples, known: Floats,
) -> None:  # fmt: skip
    half = max(window.step * rate, 1.0) / 2
    for b in range(len(beats)):
        beat, height = beats[b], _height(samples, origin, rate, beats[b])
        for k in range(window.cells):
            middle = (beat[TIME] + window.start + k * window.step) * rate
            levels[k] = _mean(samples, origin, beat, middle - half, middle + half)
        first, last = _fill(levels, window)
        baseline = _baseline(levels, window)
        if not (0 < height < math.inf and math.isfinite(baseline)):
            continue
        known[b, 0], known[b, 1] = window.start + first * window.step, window.start + last * window.step
        if beat[LEAD] != template[-1]:
            for k in range(len(template)):
                template[k] = 0.0
        for k in range(window.cells):
            levels[k] = (levels[k] - baseline) / height
            t = window.start + k * window.step
            traces[b, k, _IN_WINDOW] = 2 * k / window.cells - 1
            traces[b, k, _IN_CYCLE] = 3 * (min(t + beat[RR], 0.8) if t < 0 else t / math.sqrt(beat[RR])) - 1
        _draw(levels, traces[b], _BEAT)
        _draw(template, traces[b], _TEMPLATE)
        template[-2], template[-1] = min(template[-2] + 1, TEMPLATE_BEATS), beat[LEAD]
        for k in range(window.cells):
            template[k] += (levels[k] - template[k]) / template[-2]


@helper
def _baseline(levels: Floats, window: WaveWindow) -> float:
    """The mean of the cells that lie away from the R peak."""
    total, count = 0.0, 0
    for k in range(window.cells):
        if abs(window.start + k * window.step) > -QRS_REACH_S[0]:
            total, count = total + levels[k], count + 1
    return total / count


@kernel
def counted_p_ms(samples: Samples, origin: int, rate: float, beats: Floats, counted: Floats) -> None:
    """Add up CardioSounds' P wave: the time above the beat's mean amplitude where a P wave is expected."""
    for b in range(len(beats)):
        beat, pace = beats[b], min(beats[b, RR], 1.5)
        peak = min(beat[TIME] * rate, beat[NEWEST] - 1)
        threshold = _mean(samples, origin, beat, max(peak - pace * rate, beat[OLDEST]), peak)
        first, last = max(peak + P_SEARCH[0] * pace * rate, beat[OLDEST]), peak + P_SEARCH[1] * pace * rate
        for i in range(int(first) - origin, int(last) - origin):
            counted[b] += (samples[i, int(beat[LEAD])] > threshold) * 1000 / rate


@kernel
def st_levels(samples: Samples, origin: int, rate: float, beats: Floats, qrs: Floats, levels: Floats) -> None:
    """Fill in the level 60 ms after each QRS complex, above that just before it."""
    width = LEVEL_S * rate
    for b in range(len(beats)):
        before, after = qrs[b, 0] * rate - width, (qrs[b, 1] + ST_AFTER_S) * rate - width / 2
        if math.isfinite(before + after):
            levels[b] = _mean(samples, origin, beats[b], after, after + width)
            levels[b] -= _mean(samples, origin, beats[b], before, before + width)


@kernel
def r_amplitudes(
    samples: Samples, origin: int, rate: float, beats: Floats, qrs: Floats, heights: Floats
) -> None:
    """Fill in the height of each R peak over the level before its QRS complex, with its sign."""
    for b in range(len(beats)):
        beat = beats[b]
        onset = (qrs[b, 0] if math.isfinite(qrs[b, 0]) else beat[TIME] + QRS_REACH_S[0]) * rate
        level = _mean(samples, origin, beat, onset - LEVEL_S * rate, onset)
        first = int(max((beat[TIME] - PEAK_REACH_S) * rate, beat[OLDEST]))
        for i in range(first, int(min((beat[TIME] + PEAK_REACH_S) * rate + 1, beat[NEWEST])) + 1):
            height = samples[i - origin, int(beat[LEAD])] - level
            if not abs(height) <= abs(heights[b]):
                heights[b] = height
