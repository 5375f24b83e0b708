"""From a column of time stamps to a sampling rate and the places where samples are missing.

Steady stamps show a gap as one long step. Others come in bursts, or are rounded to the second: there
a stamp may be late by any amount, and only a delay that is never made up for is a gap.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .contents import UnreadableFile, Values
from .rows import Gaps, Rows

BLOCK = 1 << 18
MARGIN = 8
SHORT_STEP, LONG_STEP = 0.45, 1.6  # periods
CATCH_UP_S = 3.0
BACKWARD_S = 1.5
RESTART_S = 1.0
CLOCK_TURNS_S = (86400.0, 43200.0, 3600.0, 60.0)
COUNTER_TURNS = (2.0**32, 2.0**24, 2.0**16)
INFERRED_HZ = (20.0, 20_000.0)  # a range of 1000, so that only one of s, ms, µs and ns can fit
AGREEMENT = 0.02  # a stated rate stands unless the stamps differ from it by more
MAX_MISSING = 1 << 40


class Timing(NamedTuple):
    """`rate` is None where the stamps only count samples."""

    rate: float | None
    gaps: Gaps = Gaps()
    restarts: int = 0


def measure(rows: Rows, unit_s: float | None, rate: float | None) -> Timing:
    """Read the stamps in the first column. A `rate` known from elsewhere stands in for a missing unit."""
    stamps = _cleaned(rows.read(0, min(rows.length, BLOCK))[:, 0])
    steps = np.diff(stamps)
    if np.sum(steps < 0) > np.sum(steps > 0):
        raise UnreadableFile("its times run backward. Sort the rows from the oldest to the newest.")
    period, steady = _first_guess(stamps)
    if period is None:
        return Timing(None)
    unit_s = unit_s or _inferred_unit(period, float(stamps[-1]))
    walk = _Walk(period, unit_s or 1 / (period * (rate or INFERRED_HZ[0])))
    if not steady:
        for _ in range(3):
            walk.period = walk.through([(0, stamps, len(steps))]).period
    found = walk.through(_stretches(rows, walk.window))
    measured = _rounded(1 / (found.period * unit_s), rows.length) if unit_s else None
    return Timing(measured, found.gaps, found.restarts)


def counted(rows: Rows, modulus: int) -> Gaps:
    """The gaps that a sequence number in the first column shows, if it does count."""
    places, sizes = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for first in range(0, rows.length, BLOCK):
        numbers = rows.read(first, min(first + BLOCK + 1, rows.length))[:, 0]
        with np.errstate(invalid="ignore"):
            skipped = np.diff(numbers) % modulus - 1
        # In a wide counter, a step back is a restart and not a whole turn.
        at = np.flatnonzero((skipped > 0) & (skipped < max(modulus / 2, 16)))
        places.append(first + at + 1)
        sizes.append(skipped[at].astype(np.int64))
    gaps = Gaps(np.concatenate(places), np.concatenate(sizes))
    return gaps if len(gaps.rows) < rows.length / 20 else Gaps()


def _cleaned(stamps: Values) -> Values:
    """Fill in missing stamps, and mend those that stray from between their neighbours."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2:
        return np.zeros(len(stamps))
    if len(known) < len(stamps):
        stamps = np.interp(np.arange(len(stamps)), known, stamps[known])
    if len(stamps) < MARGIN or np.all(stamps[1:] >= stamps[:-1]):
        return stamps
    before, here, after = stamps[:-2], stamps[1:-1], stamps[2:]
    stray = (after >= before) & ((here < before) | (here > after))
    return np.concatenate([stamps[:1], np.where(stray, (before + after) / 2, here), stamps[-1:]])


def _first_guess(stamps: Values) -> tuple[float | None, bool]:
    """The period, and whether the stamps are steady."""
    steps = np.diff(stamps)
    fresh = np.flatnonzero(steps > 0) + 1
    if len(fresh) < 2:
        return None, False
    if usual := _steady_period(steps):
        return usual, True
    lag = int(np.clip(len(fresh) // 8, 1, 1024))
    early, late = fresh[:-lag], fresh[lag:]
    period = float(np.median((stamps[late] - stamps[early]) / (late - early)))
    return (period if period > 0 else None), False


def _steady_period(steps: Values) -> float | None:
    """The mean step, if nearly all are about that long and hardly any makes up for a delay."""
    typical = float(np.median(steps))
    short = steps <= SHORT_STEP * typical
    usual = ~short & (steps < LONG_STEP * typical)
    return (
        float(steps[usual].mean()) if usual.mean() > 0.8 and short.sum() <= 2 + len(steps) // 2000 else None
    )


def _inferred_unit(period: float, stamp: float) -> float | None:
    if abs(period - 1) < 1e-6 and stamp < 1e11:
        return None  # samples counted, or milliseconds at 1 kHz: only Unix time settles it
    if 1 / period > INFERRED_HZ[1] and 2e4 < stamp < 8e5:
        return 86400.0  # the days of a spreadsheet or of MATLAB
    fitting = (unit for unit in (1e-3, 1e-6, 1e-9) if INFERRED_HZ[0] <= 1 / (period * unit) < INFERRED_HZ[1])
    # Steps of about one are beats or seconds far more often than milliseconds.
    return 1.0 if period < 0.2 else next(fitting, None)


def _rounded(rate: float, length: int) -> float:
    """A whole number of hertz, where that moves the last sample by less than half a period."""
    whole = round(rate)
    return float(whole if abs(rate - whole) < rate * min(0.5 / length, 1e-3) else f"{rate:.7g}")


def _stretches(rows: Rows, ahead: int) -> Iterator[tuple[int, Values, int]]:
    """The first row of each stretch, its stamps with some more to look ahead, and the steps it owns."""
    for first in range(0, rows.length - 1, BLOCK):
        low = max(first - MARGIN, 0)
        stamps = _cleaned(rows.read(low, min(first + BLOCK + ahead + MARGIN, rows.length))[:, 0])
        yield first, stamps[first - low :], min(BLOCK, rows.length - 1 - first)


def _beside(jumps: Values, steps: int, distance: int) -> tuple[Values, Values]:
    """The jump nearest to each step, and whether it is near: a gap cuts the bursts beside it short."""
    places = np.arange(steps)
    nearest = np.searchsorted((jumps[1:] + jumps[:-1]) / 2, places)
    return nearest, np.abs(jumps[nearest] - places) <= distance if len(jumps) else np.zeros(steps, bool)


class _Found(NamedTuple):
    period: float
    gaps: Gaps
    restarts: int


class _Walk:
    """One pass over the stamps, in their own unit."""

    def __init__(self, period: float, unit_s: float) -> None:
        self.period, self.unit_s = period, unit_s
        self.window = int(np.clip(CATCH_UP_S / (period * unit_s), 2, BLOCK))

    def through(self, stretches: Iterable[tuple[int, Values, int]]) -> _Found:
        places, delays = [np.zeros(0, np.int64)], [np.zeros(0)]
        drift, count, restarts = 0.0, 0, 0
        for first, stamps, owned in stretches:
            steps, restarted = self._forward(np.diff(stamps))
            if first == 0 and abs(steps[0]) > max(BACKWARD_S / self.unit_s, 2 * self.period):
                steps[0] = self.period  # a logger often starts in the middle of a line
            ahead = 0 if _steady_period(steps) else min(self.window, len(steps) // 3)
            late, limit = self._lateness(steps, ahead)
            late = late[:owned]
            jumps = late > limit
            at = np.flatnonzero(jumps)
            nearest, near = _beside(at, len(late), ahead)
            places.append(first + at + 1)
            delays.append(np.bincount(nearest[near], late[near], len(at)).astype(float))
            calm = (~near if near.mean() < 0.75 else ~jumps)[: max(len(steps) - ahead, 1)]
            drift, count = drift + float(late[: len(calm)][calm].sum()), count + int(calm.sum())
            restarts += int(restarted[:owned].sum())
        period = self.period + drift / max(count, 1)
        if not period > 0:
            raise UnreadableFile("its times do not advance. Remove that column and give --rate.")
        sizes = np.clip(np.rint(np.concatenate(delays) / period), 1, MAX_MISSING).astype(np.int64)
        return _Found(period, Gaps(np.concatenate(places), sizes), restarts)

    def _forward(self, steps: Values) -> tuple[Values, Values]:
        """Undo the turning over of clocks and counters. Any other step back is a restart, and a gap."""
        back = steps < -max(BACKWARD_S / self.unit_s, 2 * self.period)
        for turn in (*(seconds / self.unit_s for seconds in CLOCK_TURNS_S), *COUNTER_TURNS):
            turned = back & (steps + turn >= 0) & (steps + turn < turn / 30)
            steps[turned] += turn
            back &= ~turned
        steps[back] = self.period + RESTART_S / self.unit_s
        return steps, back

    def _lateness(self, steps: Values, ahead: int) -> tuple[Values, float]:
        """The lasting delay that each step adds, and the most of it that is no gap."""
        limit = (LONG_STEP - 1) * self.period
        if not ahead:
            return np.maximum(steps, 0) - self.period, limit
        delay = np.concatenate([[0], np.cumsum(steps - self.period)])
        floor, reach = delay.copy(), 1
        while reach < ahead:
            step = min(reach, ahead - reach)
            floor[:-step] = np.minimum(floor[:-step], floor[step:])
            reach += step
        return np.diff(floor), limit + 1.5 * float(np.percentile(delay - floor, 98))
