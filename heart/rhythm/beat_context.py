"""A beat against what is usual for this subject, and the run of fast beats that it may lie in.

Intervals are logarithms. An NN interval is one between two beats of the usual shape in this lead.
"""

import math
from typing import Any

import numpy as np

from ..jit import helper, vectorised
from ..ml.features import feature_table
from ..signal import Floats
from .kernel_math import near
from .qrs_detail import AGAINST_PUNCTUAL

SCORED = (
    "distance", "height_vs_normal", "slope_vs_normal", "width_vs_normal", "bulk_vs_normal", "t_distance",
    "t_size", "early_correlation", "late_correlation", "p_on_time", "pr_on_time", "p_size_vs_on_time",
    "p_latest", "noise", *AGAINST_PUNCTUAL,
)  # fmt: skip
"""The features of shape that are also given in deviations from those of the punctual normal beats."""

_ONSET = 4
CONTEXT = feature_table(
    """
    nn nn_spread nn_step before_vs_nn before_vs_lasting_nn after_vs_nn nn_prematurity nn_delay nn_compensation
    pause_ratio before_in_steps pause_in_steps pair_in_steps change_in_steps before_in_spreads follows_usual
    fills_interval follows_interpolated two_vs_nn
    fast_beats fast_depth fast_onset_depth fast_jitter steadily_fast paroxysmal fast_onset deviations
    """,
    fast_onset=_ONSET,
    deviations=len(SCORED),
)
"""`fast_onset` is how the first beats of the run differed from the normal ones, in QRS and in P wave."""

_KEPT, _LATEST, _BEFORE_RUN = 24, 5, 7

USUAL = np.dtype(
    [
        ("nn", "f8", (_KEPT,)),
        ("steps", "f8", (_KEPT,)),
        ("means", "f8", (len(SCORED),)),
        ("deviations", "f8", (len(SCORED),)),
        ("onset", "f8", (_ONSET,)),
        *((name, "f8") for name in ("slow", "rest", "onset_depth", "jitter", "long")),
        *((name, "i8") for name in ("nn_count", "step_count", "in_a_row", "punctual", "resting", "run")),
    ]
)
"""`nn` and their `steps` are newest first. `slow` is the mean interval outside runs, `rest` the interval
before the present run, and `long` a fading count of the long intervals in it."""

_USUAL_DISTANCE, _USUAL_SCATTERS = 0.45, 2.2
_STARTS_RUN, _ENDS_RUN, _ONSET_BEATS = 0.18, 0.15, 5
_FAST = math.log(60 / 115)


@helper
def describe_context(shape: Any, timing: Any, intervals: Floats, usual: Any, out: Any) -> None:
    """Fills all but the `deviations`, and takes the beat into `usual`."""
    if timing.few_beats == 1:  # After a break the rate may be another. A run goes on if it is still fast.
        usual.nn_count = usual.step_count = 0
    _describe_against_nn(timing, intervals, usual, out)
    limit = max(_USUAL_DISTANCE, _USUAL_SCATTERS * math.exp(shape.normal_scatter))
    usual.in_a_row = usual.in_a_row + 1 if math.exp(shape.distance) < limit else 0
    if not timing.no_before:
        _follow_run(shape, intervals, usual)
        if usual.in_a_row > 1:
            usual.nn_count = _prepend(usual.nn, usual.nn_count, intervals[0])
        if usual.in_a_row > 2:
            usual.step_count = _prepend(usual.steps, usual.step_count, abs(intervals[0] - intervals[1]))
    _describe_run(intervals[0], usual, out)


@helper
def score(values: Any, columns: Any, is_typical: bool, usual: Any, out: Any) -> None:
    """Fills the `deviations` of the `values` in these columns."""
    usual.punctual += is_typical
    share = max(1 / 40, 1 / usual.punctual) if is_typical else 0.0
    for k in range(len(SCORED)):
        off = values[columns[k]] - usual.means[k]
        spread = usual.deviations[k] + 0.01 + 0.2 / (1 + usual.punctual)
        out.deviations[k] = _compressed(off / spread / 2) if usual.punctual > 1 else 0.0
        usual.means[k] += share * off
        usual.deviations[k] += share * (abs(off) * (usual.punctual > 1) - usual.deviations[k])


@helper
def _describe_against_nn(timing: Any, intervals: Floats, usual: Any, out: Any) -> None:
    if not usual.nn_count:
        usual.nn[0] = timing.before
    kept = usual.nn[: max(usual.nn_count, 1)]
    nn, short = _quantile(kept[:_LATEST], 0.5), _quantile(kept, 0.25)
    spread = _quantile(kept, 0.75) - short + 0.02
    step = _quantile(usual.steps[: usual.step_count], 0.33) + 0.006 if usual.step_count else 0.05
    before = nn if timing.no_before else timing.before
    after = nn if timing.no_after else timing.before - timing.before_vs_after
    pair = math.log((math.exp(before) + math.exp(after)) / 2)
    two = math.log(math.exp(before) + math.exp(intervals[1])) - nn
    out.nn, out.nn_spread, out.nn_step = nn, math.log(spread), math.log(step)
    out.before_vs_nn = before - nn
    out.before_vs_lasting_nn = before - _quantile(kept, 0.5)
    out.after_vs_nn = after - nn
    out.nn_prematurity = _bounded(8 * (before - nn))
    out.nn_delay = _bounded(8 * (after - nn))
    out.nn_compensation = _bounded(8 * (pair - nn))
    out.pause_ratio = _bounded(8 * (after - before))
    out.before_in_steps = _compressed((before - nn) / step / 2)
    out.pause_in_steps = _compressed((after - before) / step / 2)
    out.pair_in_steps = _compressed((pair - nn) / step / 2)
    out.change_in_steps = _compressed((before - kept[0]) / step / 2)
    out.before_in_spreads = _compressed((before - short) / spread)
    out.follows_usual = usual.in_a_row > 0
    out.fills_interval = near(two - 0.05, 0.12)
    out.follows_interpolated = out.fills_interval * (1 - out.follows_usual)
    out.two_vs_nn = _bounded(4 * (two - math.log(2)))


@helper
def _follow_run(shape: Any, intervals: Floats, usual: Any) -> None:
    """A run starts with a sudden short interval. Once it is under way, one long interval does not end it."""
    newest = intervals[0]
    if usual.run:
        is_long = newest > usual.rest - _ENDS_RUN
        usual.long = 0.6 * usual.long + is_long
        usual.run = 0 if usual.long > 1.3 or (is_long and usual.run < 4) else usual.run + 1
    if not usual.run:
        usual.resting += 1
        usual.slow += max(1 / 200, 1 / usual.resting) * (newest - usual.slow)
        usual.rest = min(_quantile(intervals[1 : 1 + _BEFORE_RUN], 0.5), usual.slow + 0.1)
        usual.run = usual.resting > 4 and newest < usual.rest - _STARTS_RUN
        usual.long = usual.jitter = 0.0
    else:
        step = min(abs(newest - intervals[1]), 0.15)
        usual.jitter += max(1 / 16, 1 / (usual.run - 1)) * (step - usual.jitter)
    if 0 < usual.run <= _ONSET_BEATS:
        usual.onset_depth += (newest - usual.rest - usual.onset_depth) / usual.run
        usual.onset[0] += (1 - shape.correlation - usual.onset[0]) / usual.run
        usual.onset[1] += (shape.width_vs_normal - usual.onset[1]) / usual.run
        usual.onset[2] += (shape.distance_vs_scatter - usual.onset[2]) / usual.run
        usual.onset[3] += (1 - shape.p_on_time - usual.onset[3]) / usual.run


@helper
def _describe_run(newest: float, usual: Any, out: Any) -> None:
    beats, is_on = usual.run, usual.run > 0
    out.fast_beats = math.log(min(max(beats, 1), 20))
    out.fast_depth = is_on * (newest - usual.rest)
    out.fast_onset_depth = is_on * usual.onset_depth
    out.fast_jitter = usual.jitter * is_on
    out.steadily_fast = beats / (beats + 8) * min(usual.rest - newest, 0.6) * near(usual.jitter, 0.04)
    out.paroxysmal = out.steadily_fast * (1 + _bounded(6 * (_FAST - newest))) / 2
    for k in range(_ONSET):
        out.fast_onset[k] = usual.onset[k] * beats / (beats + 3)


@helper
def _prepend(values: Floats, count: int, value: float) -> int:
    for k in range(_KEPT - 1, 0, -1):
        values[k] = values[k - 1]
    values[0] = value
    return min(count + 1, _KEPT)


@vectorised
def _quantile(values: Floats, share: float) -> float:
    """By counting, which is quicker than sorting for so few."""
    rank, found = int(share * len(values)), -9.0
    for value in values:
        below = 0
        for k in range(len(values)):
            below += values[k] < value
        found = max(found, value) if below <= rank else found
    return found


@helper
def _bounded(value: float) -> float:
    return value / math.sqrt(1 + value * value)


@helper
def _compressed(value: float) -> float:
    """Linear near zero, and growing like a root beyond."""
    return value / math.sqrt(1 + abs(value) / 2) / (1 + abs(value) / 40)
