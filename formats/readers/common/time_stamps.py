"""From a column of time stamps to a sampling rate and the gaps, for every format."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .contents import UnreadableFile, Values
from .rows import GappedRows, Gaps, Rows
from .stamp_gaps import AGREEMENT, BLOCK, MARGIN, StampGapFinder
from .stamp_period import SHORT_STEP, rough_period, steady_period, usual_slope

INFERRED_HZ = (20.0, 20_000.0)  # a range of 1000, so that only one of s, ms, µs and ns can fit
NOTABLE = 0.005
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
    steady = steady_period(steps, expected) if len(steps) else None
    period = steady or rough_period(stamps, expected)
    if not period:
        return Timing(None)
    unit_s = unit_s or _inferred_unit(period if steady else usual_slope(stamps, 50), float(stamps[-1]))
    finder = StampGapFinder(period, unit_s or 1 / (period * (rate or INFERRED_HZ[0])), expected)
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
