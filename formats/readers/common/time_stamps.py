"""From a column of time stamps to a sampling rate and the gaps, for every format.

Steady stamps show a gap as one long step. Rough ones come in packets, jitter, or are rounded: there a
stamp may be late by any amount, and only a delay that is never made up for is a gap.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .contents import UnreadableFile, Values
from .rows import GappedRows, Gaps, Rows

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
NOTABLE = 0.005
MAX_MISSING = 1 << 40
MAX_PACKETS_LOST = 8  # a longer gap is measured by the clock, not counted in packets
KNOT_S = 10.0


class Timing(NamedTuple):
    """What stamps show. `rate` is None where they only count samples; `error` is a share of it."""

    rate: float | None
    gaps: Gaps = Gaps()
    restarts: int = 0
    error: float = 0.0


def on_time_axis(
    rows: Rows, name: str, unit_s: float | None, stated: float | None, given: float | None
) -> tuple[GappedRows, list[str]]:
    """Rows with their gaps and rate, and notes on both. The stamps, called `name`, are the first column.

    A rate that the user has `given` always stands. One that the file has `stated` stands unless stamps
    of a known unit contradict it by more than their own error.
    """
    claimed = given or stated
    timing = measure(rows, unit_s, claimed) if rows.length > 1 else Timing(None)
    rate, notes = claimed, []
    if timing.rate and not claimed:
        rate, notes = timing.rate, [f"rate from the times in {name}"]
    elif timing.rate and claimed:
        apart = abs(timing.rate / claimed - 1)
        if unit_s and not given and apart > max(AGREEMENT, timing.error):
            rate = timing.rate
            notes = [f"rate from the times in {name}, not the {claimed:g} Hz that the file states"]
        elif apart > max(NOTABLE, timing.error):
            notes = [f"the times in {name} give {timing.rate:.4g} Hz, but {claimed:g} Hz is kept"]
    if timing.restarts:
        notes.append(f"steps back in its times, each taken as a gap of 1 s: {timing.restarts}")
    return GappedRows(rows, timing.gaps, rate), notes


def measure(rows: Rows, unit_s: float | None, rate: float | None) -> Timing:
    """Read the stamps in the first column. A `rate` known from elsewhere stands in for a missing unit."""
    stamps = _cleaned(rows.read(0, min(rows.length, BLOCK))[:, 0])
    steps = np.diff(stamps)
    if np.sum(steps < 0) > np.sum(steps > 0):
        raise UnreadableFile("its times run backward. Sort the rows from the oldest to the newest.")
    expected = 1 / (rate * unit_s) if rate and unit_s else None
    steady = _steady_period(steps, expected) if len(steps) else None
    period = steady or _rough_period(stamps, expected)
    if not period:
        return Timing(None)
    unit_s = unit_s or _inferred_unit(period if steady else _usual_slope(stamps, 50), float(stamps[-1]))
    finder = _GapFinder(period, unit_s or 1 / (period * (rate or INFERRED_HZ[0])), expected)
    if not steady:
        finder.settle(stamps)
    fit = finder.through(_stretches(rows, 2 * finder.window))
    measured = _rounded(1 / (fit.period * unit_s), rows.length) if unit_s else None
    return Timing(measured, fit.gaps, fit.restarts, fit.error)


def places_of(times: Values, gapped: GappedRows) -> Values:
    """Where some instants lie among the samples, by the stamps around them. Both are in seconds."""
    rate, size = gapped.rate or 1.0, max(round(KNOT_S * (gapped.rate or 1.0)), 2)
    edges = np.unique([*range(0, gapped.rows.length, size), *gapped.gaps.rows, gapped.rows.length])
    stamps, shifts = [], []
    for first, stop in zip(edges[:-1], edges[1:], strict=True):
        own = gapped.rows.read(first, stop)[:, 0]
        # Of a packet that was stamped as it arrived, only the last sample is on time.
        prompt = np.append(np.diff(own) > SHORT_STEP / rate, stop - first == 1)
        prompt = prompt if prompt.any() else np.arange(len(own)) == len(own) - 1
        stamps.append(np.median(own[prompt]))
        shifts.append(np.median((gapped.place(np.arange(first, stop)) - own * rate)[prompt]))
    return np.asarray(times * rate + np.interp(times, np.maximum.accumulate(stamps), shifts))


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
        rows, step = np.arange(len(stamps)), np.median(np.diff(stamps[known]) / np.diff(known))
        stamps = np.interp(rows, known, stamps[known]) + step * (rows - rows.clip(known[0], known[-1]))
    if len(stamps) < MARGIN or np.all(stamps[1:] >= stamps[:-1]):
        return stamps
    before, here, after = stamps[:-2], stamps[1:-1], stamps[2:]
    stray = (after - before >= max(1.5 * np.median(np.diff(stamps)), 0)) & ((here < before) | (here > after))
    return np.concatenate([stamps[:1], np.where(stray, (before + after) / 2, here), stamps[-1:]])


def _steady_period(steps: Values, expected: float | None) -> float | None:
    """The mean step, if nearly all are about that long and the longer ones are gaps."""
    typical = float(np.median(steps))
    short, long = steps <= SHORT_STEP * typical, steps >= LONG_STEP * typical
    usual = ~short & ~long
    if usual.mean() <= 0.8 or short.sum() > 2 + len(steps) // 2000:
        return None
    period, runs = float(steps[usual].mean()), np.diff(np.flatnonzero(long))
    if len(runs) < 3:
        return period
    pause = float(np.median(steps[long])) / period
    rounded = pause < 2.1 and _is_regular(runs)  # 1.024 ms in whole ms: a 2 at even distances
    if expected and not rounded:
        return period if abs(period - expected) <= abs(steps.mean() - expected) else None
    bursts = pause > np.median(runs) and np.median(runs) < 1000
    return None if rounded or bursts else period


def _is_regular(runs: Values) -> bool:
    return len(runs) >= 3 and bool(runs.std() < runs.mean() / 3)


def _rough_period(stamps: Values, expected: float | None) -> float | None:
    """A first guess, on the short side: with too long a period, lost packets would pass for jitter."""
    guess, from_packet_to_packet = _usual_slope(stamps, 30), _usual_slope(stamps, 50, 1)
    if 0.75 * guess < from_packet_to_packet < guess:
        guess = from_packet_to_packet
    if expected and abs(guess / expected - 1) < 0.25:
        return expected
    return guess if guess > 0 else None


def _usual_slope(stamps: Values, percentile: float, lag: int = 0) -> float:
    fresh = _packet_starts(np.diff(stamps))
    if len(fresh) < 2:
        return 0.0
    lag = lag or int(np.clip(max(3, 128 // np.median(np.diff(fresh))), 1, max(len(fresh) // 4, 1)))
    early, late = fresh[:-lag], fresh[lag:]
    return float(np.percentile((stamps[late] - stamps[early]) / (late - early), percentile))


def _packet_starts(steps: Values) -> Values:
    """The rows that begin a packet: within one, steps are all alike, be they a period or next to nothing."""
    typical = float(np.median(steps)) if len(steps) else 0.0
    # Half of the time passes in steps up to this long, whatever a few gaps do.
    forward = np.sort(steps[steps > 0])
    forward = forward[: max(int(0.98 * len(forward)), 1)]
    bulk = forward[np.searchsorted(np.cumsum(forward), forward.sum() / 2)] if len(forward) else 0.0
    alike = np.abs(steps - typical) <= 0.01 * typical
    if typical > 0 and alike.mean() > 0.7 and np.sum(~alike & (steps < typical)) > 0.1 * np.sum(~alike):
        return np.flatnonzero(~alike) + 1
    if bulk > 3 * typical:
        return np.flatnonzero(steps > max(3 * typical, bulk / 10)) + 1
    uneven = np.flatnonzero(np.abs(steps - typical) > typical / 2) + 1
    return uneven if 3 < len(uneven) < len(steps) / 8 else np.arange(1, len(steps) + 1)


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


class _GapFinder:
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
            if not agrees and _is_regular(runs := np.diff(fit.gaps.rows)):
                # Packets wait for their turn on a radio, which skips one now and then. Loss is not so even.
                self.period *= 1 + float(np.median(fit.gaps.sizes) / runs.mean())

    def through(self, stretches: Iterable[tuple[int, Values, int]]) -> _Fit:
        places, found, restarts = [], [], 0
        for first, stamps, owned in stretches:
            steps, restarted = self._forward(stamps)
            if first == 0 and self._is_torn(steps):
                steps[0] = self.period
            steady = len(steps) < MARGIN or _steady_period(steps, self.expected)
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
        starts = _packet_starts(steps)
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
