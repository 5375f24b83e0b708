"""Features of the intervals' logarithms: how early a beat is, and how irregular the rhythm."""

import math

import numpy as np

from ..jit import helper, kernel
from ..signal import Floats
from .numerics import clip, mean, near

KEPT = 32
TIMING, DISORDER = 35, 22
"""How many features of each sort there are."""

EARLY, LATE_AFTER, AGAINST_SINUS = 0, 1, 5
"""Places in `timing`: the intervals either side over the local mean, and the first over the sinus one."""

_COUNT, _SINUS, _SLOW, _JITTER, _STEADY, _UPPER, _PAUSES, _JUMP, _SINCE_JUMP = range(9)
_USUAL = math.log(0.8)
_SHORTEST, _LONGEST = 0.15, 4.0
_PAUSE = math.log(1.8)


class IntervalFeatures:
    """`recent` holds the latest intervals, newest first. `timing` and `disorder` describe the newest beat."""

    def __init__(self) -> None:
        self.recent = np.full(KEPT, _USUAL)
        self.timing = np.zeros(TIMING)
        self.disorder = np.zeros(DISORDER)
        self._running = np.zeros(_SINCE_JUMP + 1)

    def add(self, before: float | None, after: float | None) -> None:
        """Take in a beat by the intervals on either side of it."""
        _add(before or 0.0, after or 0.0, self.recent, self._running, self.timing, self.disorder)


@kernel
def _add(
    before: float, after: float, recent: Floats, running: Floats, timing: Floats, disorder: Floats
) -> None:
    if before:
        newest = _logarithm(before)
        for k in range(KEPT - 1, 0, -1):
            recent[k] = recent[k - 1] if running[_COUNT] else newest
        recent[0] = newest
        _follow(recent, running)
        _describe_disorder(recent, int(min(running[_COUNT], KEPT)), disorder)
    _describe_timing(before, after, recent, running, timing)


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
def _describe_timing(before: float, after: float, recent: Floats, running: Floats, features: Floats) -> None:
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
    measured = (
        pre - local, post - local, pre - post, pre, pre - wide, pre - sinus, post - sinus,
        pre - running[_SLOW] if running[_COUNT] else 0.0,
        pre - recent[1], pre - recent[2], pre - recent[3], pre - recent[4],
        clip(pair - sinus, 0.8), near(pair - sinus, 0.04), near(pair + math.log(2) - sinus, 0.06),
        shorter / known, longer / known, alike / known,
        math.tanh((pre - sinus) / (5 * jitter)), math.tanh((pre - recent[1]) / (5 * jitter)),
        math.tanh((pre - post) / (5 * jitter)), math.log(jitter), running[_STEADY],
        running[_JUMP], 1 / (1 + running[_SINCE_JUMP] / 8), near(recent[1] - recent[2], 0.04),
        near(recent[2] - recent[3], 0.04), 1 / known, 0.0 if before else 1.0, 0.0 if after else 1.0,
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value
    _describe_pauses(pre, recent, known, running, features[len(measured) :])


@helper
def _describe_pauses(pre: float, recent: Floats, known: int, running: Floats, features: Floats) -> None:
    """Features of pauses: any length in a sick sinus node, twice the interval after a blocked beat."""
    pauses = doubles = 0.0
    for other in recent[:known]:
        pauses += other - pre > _PAUSE
        doubles += near(other - pre - math.log(2), 0.06)
    measured = (
        pre - running[_UPPER] if running[_COUNT] else 0.0, math.sqrt(running[_PAUSES]),
        math.sqrt(pauses / known), doubles / (pauses + 1), near(pre - recent[1], 0.04),
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value


@helper
def _describe_disorder(r: Floats, known: int, features: Floats) -> None:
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
    measured = (
        near(step, 0.012), near(step, 0.035), near(step, 0.09), near(step, 0.22), min(abs(step), 0.7),
        near(r[0] - r[2], 0.025), near(r[0] - r[2], 0.08), near(r[0] - r[3], 0.025), near(r[0] - r[3], 0.08),
        r[0], step * previous / (step**2 + previous**2 + 1e-3), near(step - previous, 0.05),
        near(math.log((math.exp(r[0]) + math.exp(r[1])) / 2) - r[2], 0.03),
        near(max(abs(step), abs(previous)), 0.04), near(abs(step) - math.log(2), 0.05),
        singles / compared, pairs / (singles + 0.1), best_pair, best_triple,
        math.tanh(off / 0.25) ** 3, min(abs(off), 0.5), near(off, 0.06),
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value
