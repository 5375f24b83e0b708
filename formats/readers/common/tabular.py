"""What a table of numbers holds, whichever format it came in: a sampled signal, or RR intervals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from . import intervals, names, time_stamps
from .contents import Column, Contents, FileMarker, ReadOptions, UnreadableFile, Values, Waveform
from .rows import GappedRows, Gaps, Rows, spooled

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
    comments: list[tuple[int, str]] = field(default_factory=list)
    """Rows and the texts beside them. Like `notes`, they may be filled in by `select`."""

    def renamed(self, format: str, columns: dict[int, Column], rate: float | None) -> "Table":
        """Some of the columns, as a header of the file's own kind describes them."""
        kept = list(columns)

        def select(wanted: Sequence[int]) -> Rows:
            return self.select([kept[i] for i in wanted])

        return Table(format, [*columns.values()], self.head[:, kept], select, rate, self.notes, self.comments)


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
    rows = table.select(used)
    found = intervals.from_rows(table.format, rows, [table.columns[i] for i in used])
    found.markers = intervals.markers_at(table.comments, rows, found)
    found.notes += table.notes
    return found


def _waveform(table: Table, clock: int | None, values: list[int], request: ReadOptions) -> Waveform:
    stated = table.rate or next((float(table.head[0, i]) for i in values if _is_rate(table, i)), None)
    columns = [table.columns[i] for i in values]
    rows = table.select(values if clock is None else [clock, *values])
    commented, notes, started = np.array([row for row, _ in table.comments], np.int64), [], None
    lead = names.leading(columns, [1.0] * len(columns), request)
    if share := _share_if_sparse(table.head[:, values[lead]]):
        rows, commented = _rows_with(rows, rows.width - len(values) + lead, commented)
        stated = stated and stated / round(1 / share)
        notes.append(f"only the rows that have a value of {columns[lead].name!r} are read")
    if clock is None:
        gapped = GappedRows(rows, Gaps(), request.rate or stated)
    else:
        name, unit_s = repr(table.columns[clock].name), names.seconds(table.columns[clock].unit)
        gapped, on_times = time_stamps.on_time_axis(rows, name, unit_s, stated, request.rate)
        notes, started = notes + on_times, _unix_time(float(table.head[0, clock]), unit_s)
    if not gapped.rate and len(values) == 1 and intervals.are_plausible(table.head[:, values[0]]):
        raise UnreadableFile(
            "it does not say its sampling rate. Give --rate HZ, or --kind rr for RR intervals."
        )
    found = gapped.waveform(table.format, columns)
    found.started, found.notes = started, notes + found.notes + table.notes
    places = gapped.place(commented).tolist()
    found.markers = [FileMarker(place, text) for place, (_, text) in zip(places, table.comments, strict=True)]
    return found


def _share_if_sparse(values: Values) -> float | None:
    """The share of rows that a channel fills, if it is slower than others in the table."""
    filled = np.flatnonzero(np.isfinite(values))
    if len(filled) < 20:
        return None
    breaks = np.sum(np.diff(filled) > 1)
    return (len(filled) - 1) / float(filled[-1] - filled[0]) if breaks > len(filled) / 8 else None


def _rows_with(rows: Rows, column: int, marked: Values) -> tuple[Rows, Values]:
    """The rows that have a value in a column, and where the `marked` rows come to lie among them."""
    before = np.zeros(len(marked), np.int64)

    def blocks() -> Iterator[Values]:
        first = 0
        for block in rows.blocks():
            filled = np.flatnonzero(np.isfinite(block[:, column]))
            before[:] += np.searchsorted(first + filled, marked)
            first += len(block)
            yield block[filled]

    return spooled(blocks(), rows.width), before


def _is_rate(table: Table, i: int) -> bool:
    return bool(names.RATE.fullmatch(table.columns[i].name)) and not _steps(table, i).any()


def _unix_time(stamp: float, unit_s: float | None) -> float | None:
    times = (stamp * unit for unit in ([unit_s] if unit_s else [1.0, 1e-3, 1e-6]))
    # A sensor's nanoseconds count from an epoch of its own.
    return None if unit_s == 1e-9 else next((t for t in times if UNIX_TIME_S[0] < t < UNIX_TIME_S[1]), None)
