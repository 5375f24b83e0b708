"""What a table of numbers holds, whichever format it came in: a sampled signal, or RR intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from . import intervals, names, time_stamps
from .contents import Column, Contents, ReadOptions, UnreadableFile, Values, Waveform
from .rows import GappedRows, Gaps, Rows

UNIX_TIME_S = (6e8, 4e9)


@dataclass
class Table:
    """Named columns of numbers.

    `head` holds the first rows of every column; `select` gives all rows of some of them.
    """

    format: str
    columns: list[Column]
    head: Values
    select: Callable[[Sequence[int]], Rows]
    rate: float | None = None
    notes: list[str] = field(default_factory=list)


def interpret(table: Table, request: ReadOptions) -> Contents:
    clocks = [i for i in range(len(table.columns)) if _is_time(table, i)]
    values = [i for i in range(len(table.columns)) if i not in clocks]
    if request.kind == "rr" or _holds_intervals(table, values, request) or _are_steps(table, clocks, values):
        return _intervals(table, clocks, values, request)
    if not values:
        raise UnreadableFile("it holds times but no signal. If they are the times of beats, say --kind rr.")
    return _waveform(table, min(clocks, key=lambda i: _roughness(table, i), default=None), values, request)


def _is_time(table: Table, i: int) -> bool:
    column, steps = table.columns[i], _steps(table, i)
    if names.INTERVAL.search(column.name) or names.role(column) in ("ecg", "pcg") or len(table.columns) == 1:
        return False
    if names.TIME.search(column.name) or names.seconds(column.unit):
        one_way = min(np.sum(steps < 0), np.sum(steps > 0)) <= 0.2 * len(steps)
        return bool(one_way)
    return bool(len(steps) > 2 and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > (0.5 if i else 0.01))


def _steps(table: Table, i: int) -> Values:
    values = table.head[:, i]
    return np.diff(values[np.isfinite(values)])


def _roughness(table: Table, i: int) -> tuple[bool, float, float]:
    """The best clock is no mere count, and has even steps; then the finest unit wins."""
    steps, unit = _steps(table, i), names.seconds(table.columns[i].unit)
    if not np.any(steps > 0):
        return True, np.inf, 1.0
    low, middle, high = np.percentile(steps, [2, 50, 98])
    uneven = round(float((high - low) / middle), 1) if middle > 0 else 1e9
    return unit is None and middle == 1 and table.head[0, i] < 1e11, uneven, unit or 1.0


def _holds_intervals(table: Table, values: list[int], request: ReadOptions) -> bool:
    columns = [table.columns[i] for i in values]
    if request.kind or any(names.role(column) in ("ecg", "pcg") for column in columns):
        return False
    if request.channel is not None and columns:
        columns = [columns[i] for i in names.find(columns, request.channel)]
    sampled = (table.rate or request.rate) and any(names.role(column) is None for column in columns)
    return not sampled and any(names.INTERVAL.search(column.name) for column in columns)


def _are_steps(table: Table, clocks: list[int], values: list[int]) -> bool:
    """Whether a table without names lists each interval beside the time at which it ends."""
    if len(clocks) != 1 or len(values) != 1 or len(table.head) < 10:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = table.head[1:, values[0]] / np.diff(table.head[:, clocks[0]])
    alike = any(np.mean(np.abs(ratios / scale - 1) < 0.005) > 0.9 for scale in (1, 1000))
    return alike and bool(_steps(table, values[0]).any())


def _intervals(table: Table, clocks: list[int], values: list[int], request: ReadOptions) -> Contents:
    values, clocks = (values, clocks) if values else (clocks[-1:], [])
    columns = [table.columns[i] for i in values]
    named = [i for i in values if names.INTERVAL.search(table.columns[i].name)]
    if request.channel is not None:
        named = [values[names.find(columns, request.channel)[0]]]
    if not named and len(values) > 1:
        raise UnreadableFile(f"no column is named RR. Pick one with --channel: {names.listing(columns)}.")
    rr = (named or values)[0]
    timed = [i for i in clocks if not _roughness(table, i)[0] or names.TIME.search(table.columns[i].name)]
    used = [*timed[:1], rr]
    found = intervals.from_rows(table.format, table.select(used), [table.columns[i] for i in used])
    found.notes += table.notes
    return found


def _waveform(table: Table, clock: int | None, values: list[int], request: ReadOptions) -> Waveform:
    rate = table.rate or next((float(table.head[0, i]) for i in values if _is_rate(table, i)), None)
    rows = table.select(values if clock is None else [clock, *values])
    gaps, started, notes = Gaps(), None, []
    if clock is not None and rows.length > 1:
        unit_s = names.seconds(table.columns[clock].unit)
        found = time_stamps.measure(rows, unit_s, request.rate or rate)
        gaps, started = found.gaps, _unix_time(float(table.head[0, clock]), unit_s)
        if (
            found.rate
            and not request.rate
            and (not rate or unit_s and abs(found.rate / rate - 1) > time_stamps.AGREEMENT)
        ):
            stated = f", not the {rate:g} Hz that the file states" if rate else ""
            notes.append(f"rate from the times in {table.columns[clock].name!r}{stated}")
            rate = found.rate
        if found.restarts:
            notes.append(f"steps back in its times, each taken as a gap of 1 s: {found.restarts}")
    if not (rate or request.rate) and len(values) == 1 and intervals.are_plausible(table.head[:, values[0]]):
        raise UnreadableFile(
            "it does not say its sampling rate. Give --rate HZ, or --kind rr for RR intervals."
        )
    gapped, skip = GappedRows(rows, gaps, request.rate or rate), clock is not None
    return Waveform(
        table.format,
        rate,
        [table.columns[i] for i in values],
        gapped.length,
        lambda columns, start: gapped.blocks([i + skip for i in columns], start),
        started,
        notes=notes + gapped.notes() + table.notes,
    )


def _is_rate(table: Table, i: int) -> bool:
    return bool(names.RATE.fullmatch(table.columns[i].name)) and not _steps(table, i).any()


def _unix_time(stamp: float, unit_s: float | None) -> float | None:
    times = (stamp * unit for unit in ([unit_s] if unit_s else [1.0, 1e-3, 1e-6]))
    # A sensor's nanoseconds count from an epoch of its own.
    return None if unit_s == 1e-9 else next((t for t in times if UNIX_TIME_S[0] < t < UNIX_TIME_S[1]), None)
