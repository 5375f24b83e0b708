"""RR intervals from a column of lengths, with or without a column of times."""

from collections.abc import Iterator, Sequence

import numpy as np

from . import names
from .contents import Column, FileMarker, RrSeries, UnreadableFile, Values
from .rows import Rows

TYPICAL_S = (0.15, 3.0)  # where the median of real intervals lies
UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
HEAD = 2000
SAME_S = 0.005
LATE_S = 3.0  # a phone notes an interval up to this long after it ends
ABSOLUTE_S = 1e8
DAY_S = 86400.0
DIGITS = 6


def are_plausible(lengths: Values) -> bool:
    return _unit(lengths) is not None and bool(np.nanmin(lengths) >= 0)


def _unit(lengths: Values, stated: float | None = None) -> float | None:
    """The unit that makes these lengths heartbeats; the stated one first."""
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    median = float(np.median(lengths)) if len(lengths) else 0.0
    units = [stated] if stated else UNITS_S
    return next((unit for unit in units if TYPICAL_S[0] <= median * unit <= TYPICAL_S[1]), None)


def from_rows(format: str, rows: Rows, columns: Sequence[Column]) -> RrSeries:
    """The last column holds the lengths, or the times of beats; one before it holds times."""
    if not rows.length:
        raise UnreadableFile("it holds no RR intervals. Check that it was saved whole.")
    head, stated = rows.read(0, min(rows.length, HEAD)), names.seconds(columns[-1].unit)
    steps = np.diff(head[:, -1])
    rising = rows.width == 1 and len(steps) > 3 and np.all(steps > 0)
    if rising and (tick := _unit(steps, stated)):
        return RrSeries(format, lambda: _between_beats(rows, tick), notes=["read as the times of beats"])
    unit = _unit(head[:, -1], stated) or _unit(head[:, -1])
    if unit is None or np.mean(head[:, -1] < 0) > 0.1:
        raise UnreadableFile(
            f"the values of {columns[-1].name!r} are no RR intervals in ms or s. Check --kind and --channel."
        )
    left_out = sum(int(np.sum(~_valid(block))) for block in rows.blocks())
    notes = [f"values left out for being empty or not above zero: {left_out}"] * (left_out > 0)
    if rows.width == 1:
        return RrSeries(format, lambda: _added_up(rows, unit, None), notes=notes)
    return _timed(format, rows, head[_valid(head)], columns[0], unit, notes)


def markers_at(comments: Sequence[tuple[int, str]], rows: Rows, series: RrSeries) -> list[FileMarker]:
    """The texts beside some rows, each at the start of its row's interval."""
    if not comments:
        return []
    valid = np.flatnonzero(np.concatenate([_valid(block) for block in rows.blocks()]))
    starts = np.concatenate([block[:, 0] - block[:, 1] for block in series.blocks()])
    numbers = np.minimum(np.searchsorted(valid, [row for row, _ in comments]), len(starts) - 1)
    return [FileMarker(float(starts[i]), text) for i, (_, text) in zip(numbers, comments, strict=True)]


def _valid(block: Values) -> Values:
    return np.isfinite(block).all(axis=1) & (block[:, -1] > 0)


def _timed(format: str, rows: Rows, head: Values, clock: Column, unit: float, notes: list[str]) -> RrSeries:
    clock_unit = names.seconds(clock.unit) or _unit(np.diff(head[:, 0])) or 1.0
    if not len(head):
        raise UnreadableFile(f"the column {clock.name!r} holds no times. Remove it.")
    times, lengths = head[:, 0] * clock_unit, head[:, 1] * unit
    origin = float(times[0] - lengths[0])
    started = origin if origin > ABSOLUTE_S else None
    ends, begins = (np.sum(np.abs(np.diff(times) - rr) < SAME_S) for rr in (lengths[1:], lengths[:-1]))
    ours = clock.name.lower() == "time_s"
    if not ours and max(ends, begins) < len(times) / 2:
        return RrSeries(format, lambda: _added_up(rows, unit, clock_unit), started, notes)
    lead = float(begins > ends and not ours)
    zero = origin + lead * lengths[0] if started or times[0] < 0 or clock.unit == names.CLOCK else 0.0
    return RrSeries(format, lambda: _as_timed(rows, unit, clock_unit, lead, zero), started, notes)


def _as_timed(rows: Rows, unit: float, clock_unit: float, lead: float, zero: float) -> Iterator[Values]:
    """The table's own times. `lead` is 1 where they begin their intervals."""
    latest = -1.0
    for stamps, lengths in _pairs(rows, unit, clock_unit):
        times = np.round(stamps + lead * lengths - zero, DIGITS)
        steps = np.diff(times, prepend=latest)
        if np.any(steps < 0):
            raise UnreadableFile(
                f"its times step back, to {times[steps < 0][0]:g} s. Sort the rows, or split it."
            )
        latest = times[-1]
        yield np.column_stack([times, lengths])[steps > 0]


def _added_up(rows: Rows, unit: float, clock_unit: float | None) -> Iterator[Values]:
    """Times as the sum of the lengths. Times of arrival, where given, show only where some were lost."""
    now, lag = 0.0, None
    for stamps, lengths in _pairs(rows, unit, clock_unit or 1.0):
        times = now + np.cumsum(lengths)
        if clock_unit:
            lags = stamps - np.cumsum(lengths)
            steps = np.diff(lags, prepend=lags[0] if lag is None else lag)
            times += np.cumsum(np.where(steps > LATE_S, steps, 0))
            lag = stamps[-1]
        now = times[-1]
        yield np.column_stack([np.round(times, DIGITS), lengths])


def _pairs(rows: Rows, unit: float, clock_unit: float) -> Iterator[tuple[Values, Values]]:
    """Stamps and lengths in seconds, with a time of day carried past midnight."""
    latest = None
    for block in rows.blocks():
        if len(block := block[_valid(block)]):
            stamps = block[:, 0] * clock_unit
            steps = np.diff(stamps, prepend=stamps[0] if latest is None else latest)
            if rows.width > 1:
                stamps = stamps + DAY_S * np.cumsum(np.maximum(np.floor(0.1 - steps / DAY_S), 0))
            latest = stamps[-1]
            yield stamps, np.round(block[:, -1] * unit, DIGITS)


def _between_beats(rows: Rows, unit: float) -> Iterator[Values]:
    before = rows.read(0, 1)[:, 0] * unit
    zero = before[0] if before[0] < 0 or before[0] > ABSOLUTE_S else 0.0
    for block in rows.blocks():
        times = np.concatenate([before, block[np.isfinite(block[:, 0]), 0] * unit])
        lengths, before = np.diff(times), times[-1:]
        if np.any(lengths < 0):
            raise UnreadableFile("the times of its beats step back. Sort the rows, or split it.")
        yield np.round(np.column_stack([times[1:] - zero, lengths])[lengths > 0], DIGITS)
