"""The gaps that time stamps show.

Steady stamps show a gap as one long step. Rough ones come in packets, jitter, or are rounded: there a
stamp may be late by any amount, and only a delay that is never made up for is a gap.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .contents import UnreadableFile, Values
from .rows import Gaps
from .stamp_period import LONG_STEP, is_regular, packet_starts, steady_period

BLOCK = 1 << 18
MARGIN = 8
CATCH_UP_S = 3.0
BACKWARD_S = 1.5
RESTART_S = 1.0
CLOCK_TURNS_S = (86400.0, 43200.0, 3600.0, 60.0)
COUNTER_TURNS = (2.0**32, 2.0**24, 2.0**16)
AGREEMENT = 0.02  # a stated rate stands unless the stamps differ from it by more
MAX_MISSING = 1 << 40
MAX_PACKETS_LOST = 8  # a longer gap is measured by the clock, not counted in packets


class _Fit(NamedTuple):
    period: float
    gaps: Gaps
    restarts: int
    error: float


class _Delays(NamedTuple):
    """Of one stretch: the steps that are gaps and their delays, and the `drift` over so many `periods`."""

    steps: Values
    delays: Values
    drift: float
    periods: int
    jitter: float = 0.0


class StampGapFinder:
    """One pass over the stamps, in their own unit. It corrects the period that it is given."""

    def __init__(self, period: float, unit_s: float, expected: float | None) -> None:
        self.period, self.unit_s, self.expected = period, unit_s, expected
        self.window = int(np.clip(CATCH_UP_S / (period * unit_s), 2, BLOCK))

    def settle(self, stamps: Values) -> None:
        """Correct the first guess of the period on some of the stamps."""
        for _ in range(5):
            fit = self.through([(0, stamps, len(stamps) - 1)])
            self.period = fit.period
            agrees = self.expected and abs(self.period / self.expected - 1) < AGREEMENT
            if not agrees and is_regular(runs := np.diff(fit.gaps.rows)):
                # Packets wait for their turn on a radio, which skips one now and then. Loss is not so even.
                self.period *= 1 + float(np.median(fit.gaps.sizes) / runs.mean())

    def through(self, stretches: Iterable[tuple[int, Values, int]]) -> _Fit:
        places, found, restarts = [], [], 0
        for first, stamps, owned in stretches:
            steps, restarted = self._forward(stamps)
            if first == 0 and self._is_torn(steps):
                steps[0] = self.period
            steady = len(steps) < MARGIN or steady_period(steps, self.expected)
            found.append(self._steady(steps[:owned]) if steady else self._rough(steps, owned))
            places.append(first + found[-1].steps + 1)
            restarts += int(restarted[:owned].sum())
        count = max(sum(each.periods for each in found), 1)
        period = self.period + sum(each.drift for each in found) / count
        if not period > 0:
            raise UnreadableFile("its times do not advance. Remove that column and give --rate.")
        delays = np.concatenate([each.delays for each in found])
        sizes = np.clip(np.rint(delays / period), 1, MAX_MISSING).astype(np.int64)
        error = max(each.jitter for each in found) / (count * period)
        return _Fit(period, Gaps(np.concatenate(places), sizes), restarts, error)

    def _is_torn(self, steps: Values) -> bool:
        """A logger often starts in the middle of a line."""
        return bool(abs(steps[0]) > max(BACKWARD_S / self.unit_s, 2 * self.period))

    def _forward(self, stamps: Values) -> tuple[Values, Values]:
        """Undo the turning over of clocks and counters. Any other step back is a restart, and a gap."""
        steps = np.diff(stamps)
        back = steps < -max(BACKWARD_S / self.unit_s, 2 * self.period)
        for turn in (*(seconds / self.unit_s for seconds in CLOCK_TURNS_S), *COUNTER_TURNS):
            turned = back & (steps + turn >= 0) & (steps + turn < turn / 30) & (stamps[:-1] < 2 * turn)
            steps[turned] += turn
            back &= ~turned
        # A packet that was late, and whose stamps were counted back from its arrival, is no restart.
        passed = np.cumsum(steps)
        back[self.window :] &= passed[self.window :] < passed[: -self.window]
        steps[back] = self.period + RESTART_S / self.unit_s
        return steps, back

    def _steady(self, steps: Values) -> _Delays:
        late = np.maximum(steps, 0) - self.period
        gap = late > (LONG_STEP - 1) * self.period
        return _Delays(np.flatnonzero(gap), late[gap], float(late[~gap].sum()), int(np.sum(~gap)))

    def _rough(self, steps: Values, owned: int) -> _Delays:
        """Follow the floor of the delay: the least that it will be in the next few seconds."""
        starts = packet_starts(steps)
        packet = int(np.percentile(np.diff(starts), 25, method="lower")) if len(starts) > 1 else 1
        ahead = min(max(self.window, 3 * packet), len(steps) // 3)
        delay = np.concatenate([[0], np.cumsum(steps - self.period)])
        floor = _least_ahead(delay, ahead)
        late, excess = np.diff(floor), delay - floor
        jitter = float(np.percentile(excess[starts - 1] if len(starts) else excess, 90))
        limit = np.full(len(late), (LONG_STEP - 1) * self.period + max(jitter, packet * self.period / 2))
        tail = min(max(3 * packet, MARGIN), ahead)
        limit[-tail:] += 1.5 * np.percentile(excess, 98)  # At the end, a delay has no time to be made up.
        gaps = self._lasting(np.flatnonzero((late > limit)[:owned]), late, floor, packet, ahead)

        # The floor may rise in several steps around one gap.
        late, rows = late[:owned], np.arange(owned)
        nearest = np.searchsorted((gaps[1:] + gaps[:-1]) / 2, rows)
        near = np.abs(gaps[nearest] - rows) <= ahead if len(gaps) else np.zeros(owned, bool)
        near &= rows < max(len(steps) - tail, *gaps[-1:] + 1, 0)
        delays = np.bincount(nearest[near], late[near], len(gaps)).astype(float)
        lost = _in_whole_packets(delays / self.period, starts, packet)
        calm = ~near | (lost > 0)[nearest] if len(gaps) else ~near
        if calm.mean() < 0.25:
            calm, delays, lost = ~np.isin(rows, gaps), late[gaps], 0 * lost
        # The first packet may bring a backlog, and the last ones have nothing ahead of them.
        begin, end = starts[0] - 1 if len(starts) else 0, max(len(steps) - tail, 1)
        calm[:begin] = calm[end:] = False
        missing = int(lost[calm[gaps]].sum())
        drift = float(late[calm].sum()) - missing * self.period
        delays = np.where(lost > 0, lost * self.period, delays)
        return _Delays(gaps, delays, drift, int(calm.sum()) + missing, jitter)

    def _lasting(self, rises: Values, late: Values, floor: Values, packet: int, ahead: int) -> Values:
        """Of the rises of the floor, one for each gap. A long stall is none if its backlog follows."""
        gaps: list[int] = []
        lowest = np.minimum.accumulate(floor[::-1])[::-1]
        for i in rises:
            backlog = ahead + int(min(2 * late[i] / self.period, 20 * self.window))
            made_up = floor[i] + late[i] / 4
            if lowest[i + 1] < made_up and floor[i + 1 : i + backlog].min() < made_up:
                continue
            if not gaps or i - gaps[-1] >= packet:
                gaps.append(i)
            elif late[i] > late[gaps[-1]]:
                gaps[-1] = i
        return np.array(gaps, np.int64)


def _least_ahead(values: Values, count: int) -> Values:
    least, reach = values.copy(), 1
    while reach < count:
        step = min(reach, count - reach)
        least[:-step] = np.minimum(least[:-step], least[step:])
        reach += step
    return least


def _in_whole_packets(samples: Values, starts: Values, packet: int) -> Values:
    """Where all packets have one size, a short gap is a whole number of them. 0 for the other gaps."""
    if packet < 4 or np.mean((starts - starts[0]) % packet == 0) < 0.95:
        return np.zeros(len(samples), np.int64)
    counts = np.rint(np.minimum(samples / packet, MAX_PACKETS_LOST + 1)).astype(np.int64)
    return np.where(counts <= MAX_PACKETS_LOST, counts * packet, 0)
