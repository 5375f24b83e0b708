"""Features of the intervals' logarithms: how early a beat is, and how irregular the rhythm."""

import math
from typing import Any

import numpy as np

from ..jit import helper, kernel
from ..jit.intrinsics import fields
from ..ml.features import feature_table, width
from ..signal import Floats, Samples
from .kernel_math import clip, mean, near

KEPT = 32

TIMING = feature_table(
    """
    early late_after before_vs_after before before_vs_all before_vs_sinus after_vs_sinus before_vs_slow
    vs_previous vs_second vs_third vs_fourth pair_vs_sinus compensated interpolated shorter longer alike
    sinus_in_jitters previous_in_jitters after_in_jitters jitter steadiness last_jump jump_recency
    steady_before steady_earlier few_beats no_before no_after before_vs_upper usual_pauses recent_pauses
    blocked_pauses repeats_previous
    """
)
"""Of one beat. `early` and `late_after` are the intervals on either side over the local mean."""

DISORDER = feature_table(
    """
    step_tiny step_small step_medium step_large step second_close second_near third_close third_near
    interval turning steady_trend compensated two_steady doubled repeats pair_repeats best_pair
    best_triple skew deviation typical
    """
)
"""Of the newest interval, against those before it."""


_COUNT, _SINUS, _SLOW, _JITTER, _STEADY, _UPPER, _PAUSES, _JUMP, _SINCE_JUMP = range(9)
_USUAL = math.log(0.8)
_SHORTEST, _LONGEST = 0.15, 4.0
_PAUSE = math.log(1.8)


class IntervalFeatures:
    """`recent` holds the latest intervals, newest first. `timing` and `disorder` describe the newest beat."""

    def __init__(self) -> None:
        self.recent = np.full(KEPT, _USUAL)
        self.timing = np.zeros(width(TIMING), np.float32)
        self.disorder = np.zeros(width(DISORDER), np.float32)
        self._running = np.zeros(_SINCE_JUMP + 1)

    def add(self, before: float | None, after: float | None) -> None:
        """Take in a beat by the intervals on either side of it."""
        _add(before or 0.0, after or 0.0, self.recent, self._running, self.timing, self.disorder)


@kernel
def _add(
    before: float, after: float, recent: Floats, running: Floats, timing: Samples, disorder: Samples
) -> None:
    if before:
        newest = _logarithm(before)
        for k in range(KEPT - 1, 0, -1):
            recent[k] = recent[k - 1] if running[_COUNT] else newest
        recent[0] = newest
        _follow(recent, running)
        _describe_disorder(recent, int(min(running[_COUNT], KEPT)), fields(disorder, DISORDER))
    _describe_timing(before, after, recent, running, fields(timing, TIMING))


@helper
def _logarithm(interval: float) -> float:
    return math.log(min(max(interval, _SHORTEST), _LONGEST))


@helper
def _follow(recent: Floats, running: Floats) -> None:
    """Update the running means. The sinus interval follows gradual changes, but not runs of early beats.

    The upper one follows the longest intervals, for a sinus node that seldom sets the pace.
    """
    running[_COUNT] += 1
    newest, step, at_least = recent[0], recent[0] - recent[1], 1 / running[_COUNT]
    off = newest - running[_SINUS]
    pace = 1 / 4 if abs(off) < 0.12 else 1 / 12 if off > 0 else 1 / 120
    running[_SINUS] += max(pace, at_least**2) * off
    running[_SLOW] += max(1 / 200, at_least) * (newest - running[_SLOW])
    running[_JITTER] += max(1 / 40, at_least) * (min(abs(step), 0.15) - running[_JITTER])
    running[_STEADY] += max(1 / 10, at_least) * (near(step, 0.04) - running[_STEADY])
    above = newest - running[_UPPER]
    running[_UPPER] += max(1 / 6 if above > 0 else 1 / 100, at_least**2) * above
    running[_PAUSES] += max(1 / 100, at_least) * ((step > _PAUSE) - running[_PAUSES])
    running[_SINCE_JUMP] += 1
    if abs(step) > 0.15:
        running[_JUMP], running[_SINCE_JUMP] = newest - mean(recent[1:3]), 0.0


@helper
def _describe_timing(before: float, after: float, recent: Floats, running: Floats, out: Any) -> None:
    known = int(min(max(running[_COUNT], 1), KEPT))
    sinus = running[_SINUS] if running[_COUNT] else _USUAL
    pre = recent[0] if before else sinus
    post = _logarithm(after) if after else sinus
    local, wide = mean(recent[: min(known, 8)]), mean(recent[:known])
    shorter = longer = alike = 0.0
    for other in recent[:known]:
        shorter, longer = shorter + min(other - pre, 0.0), longer + max(other - pre, 0.0)
        alike += near(other - pre, 0.05)
    jitter = running[_JITTER] + 0.01
    pair = math.log((math.exp(pre) + math.exp(post)) / 2)
    out.early = pre - local
    out.late_after = post - local
    out.before_vs_after = pre - post
    out.before = pre
    out.before_vs_all = pre - wide
    out.before_vs_sinus = pre - sinus
    out.after_vs_sinus = post - sinus
    out.before_vs_slow = pre - running[_SLOW] if running[_COUNT] else 0.0
    out.vs_previous = pre - recent[1]
    out.vs_second = pre - recent[2]
    out.vs_third = pre - recent[3]
    out.vs_fourth = pre - recent[4]
    out.pair_vs_sinus = clip(pair - sinus, 0.8)
    out.compensated = near(pair - sinus, 0.04)
    out.interpolated = near(pair + math.log(2) - sinus, 0.06)
    out.shorter = shorter / known
    out.longer = longer / known
    out.alike = alike / known
    out.sinus_in_jitters = math.tanh((pre - sinus) / (5 * jitter))
    out.previous_in_jitters = math.tanh((pre - recent[1]) / (5 * jitter))
    out.after_in_jitters = math.tanh((pre - post) / (5 * jitter))
    out.jitter = math.log(jitter)
    out.steadiness = running[_STEADY]
    out.last_jump = running[_JUMP]
    out.jump_recency = 1 / (1 + running[_SINCE_JUMP] / 8)
    out.steady_before = near(recent[1] - recent[2], 0.04)
    out.steady_earlier = near(recent[2] - recent[3], 0.04)
    out.few_beats = 1 / known
    out.no_before = 0.0 if before else 1.0
    out.no_after = 0.0 if after else 1.0
    _describe_pauses(pre, recent, known, running, out)


@helper
def _describe_pauses(pre: float, recent: Floats, known: int, running: Floats, out: Any) -> None:
    """Features of pauses: any length in a sick sinus node, twice the interval after a blocked beat."""
    pauses = doubles = 0.0
    for other in recent[:known]:
        pauses += other - pre > _PAUSE
        doubles += near(other - pre - math.log(2), 0.06)
    out.before_vs_upper = pre - running[_UPPER] if running[_COUNT] else 0.0
    out.usual_pauses = math.sqrt(running[_PAUSES])
    out.recent_pauses = math.sqrt(pauses / known)
    out.blocked_pauses = doubles / (pauses + 1)
    out.repeats_previous = near(pre - recent[1], 0.04)


@helper
def _describe_disorder(r: Floats, known: int, out: Any) -> None:
    """Features of irregularity. That of premature beats has patterns that recur; that of AF has none."""
    step, previous = r[0] - r[1], r[1] - r[2]
    singles = pairs = best_pair = best_triple = 0.0
    for k in range(1, known - 2):
        one = abs(r[0] - r[k])
        two = max(one, abs(r[1] - r[k + 1]))
        singles, pairs = singles + near(one, 0.03), pairs + near(two, 0.03)
        best_pair = max(best_pair, near(two, 0.025))
        best_triple = max(best_triple, near(max(two, abs(r[2] - r[k + 2])), 0.05))
    compared = max(known - 3, 1)
    off = r[0] - mean(r[: min(known, 16)])
    out.step_tiny = near(step, 0.012)
    out.step_small = near(step, 0.035)
    out.step_medium = near(step, 0.09)
    out.step_large = near(step, 0.22)
    out.step = min(abs(step), 0.7)
    out.second_close = near(r[0] - r[2], 0.025)
    out.second_near = near(r[0] - r[2], 0.08)
    out.third_close = near(r[0] - r[3], 0.025)
    out.third_near = near(r[0] - r[3], 0.08)
    out.interval = r[0]
    out.turning = step * previous / (step**2 + previous**2 + 1e-3)
    out.steady_trend = near(step - previous, 0.05)
    out.compensated = near(math.log((math.exp(r[0]) + math.exp(r[1])) / 2) - r[2], 0.03)
    out.two_steady = near(max(abs(step), abs(previous)), 0.04)
    out.doubled = near(abs(step) - math.log(2), 0.05)
    out.repeats = singles / compared
    out.pair_repeats = pairs / (singles + 0.1)
    out.best_pair = best_pair
    out.best_triple = best_triple
    out.skew = math.tanh(off / 0.25) ** 3
    out.deviation = min(abs(off), 0.5)
    out.typical = near(off, 0.06)
