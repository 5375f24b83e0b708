"""The signal in nested records, as JSON has them: in one list, in packets, or in several recordings."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..common import named_arrays, names
from ..common.contents import Column, Contents, FileMarker, ReadOptions, UnreadableFile, Values, Waveform
from ..common.rows import GappedRows, Gaps, in_memory
from ..common.tabular import Table, interpret
from . import cells

Record = dict[str, Any]

MOVESENSE_MV = 0.38147e-3  # for each count
SHORTEST_RECORDING = 1024  # a shorter list is a packet
PAUSE_S = 2.0


class NumberList(NamedTuple):
    """A list of numbers, and the record that it is a field of."""

    values: Values
    record: Record


def as_numbers(value: Any) -> Any:
    """A list of numbers, be they in quotes or in rows, as an array; anything else as it is."""
    if isinstance(value, list) and value and not isinstance(value[0], dict):
        try:
            return np.array(value, np.float64)
        except (ValueError, TypeError):
            pass
    return value


def interpret_records(format: str, document: Any, request: ReadOptions) -> Contents:
    """Lists of numbers in `document` are arrays already."""
    lists, fields = _gathered(document)
    if not lists:
        raise UnreadableFile("it holds no list of numbers. Check that it is the right file.")
    path = max(lists, key=lambda path: _preference(path, lists[path], request))
    parts, column = lists[path], _column(path, lists[path][0].record)
    is_wanted = names.INTERVAL.search(column.name) or names.companion(column) == "ppg" or request.channel
    if names.role(column) == "other" and not is_wanted:
        raise UnreadableFile(
            f"it holds no ECG or RR intervals, but {', '.join(list(lists)[:8])}. Choose another."
        )
    rate = _rate(parts[-1].record) or _rate(fields)
    if _is_movesense_counts(path, parts):
        parts = [part._replace(values=part.values * MOVESENSE_MV) for part in parts]
        column = column._replace(unit="mV")
    recordings = len(parts) > 1 and min(len(part.values) for part in parts) >= SHORTEST_RECORDING
    if rate and (recordings or "wearposition" in parts[0].record):
        return _recordings(format, parts, column, rate)
    if len(parts) > 1:
        table = _packets(format, parts, column)
    else:
        length = len(parts[0].values)
        beside = {name: each[0].values for name, each in lists.items() if len(each) == 1 and name != path}
        arrays = {name: values for name, values in beside.items() if len(values) == length}
        table = named_arrays.as_table(format, {column.name: parts[0].values, **arrays})
        table.columns[0] = column if parts[0].values.ndim == 1 else table.columns[0]
    table.rate = rate
    return interpret(table, request)


def _records(path: str, value: Any) -> Iterator[tuple[str, Record]]:
    if isinstance(value, dict):
        yield path, value
        for key, inner in value.items():
            if isinstance(inner, dict | list):
                yield from _records(f"{path}/{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _records(path, inner)


def _gathered(document: Any) -> tuple[dict[str, list[NumberList]], Record]:
    """The lists by their paths, and the fields that occur once. A field of many records is a list too."""
    lists, scalars = defaultdict(list), defaultdict(list)
    for path, record in _records("", document):
        packet = any(isinstance(value, np.ndarray) for value in record.values())
        for key, value in record.items():
            if isinstance(value, np.ndarray):
                lists[f"{path}/{key}"[1:]].append(NumberList(value, record))
            elif not isinstance(value, dict | list) and not (packet and f"{path}/{key}"[1:] in scalars):
                scalars[f"{path}/{key}"[1:]].append(value)
    for path, values in scalars.items():
        if len(values) > 10 and _number(values[0]) is not None:
            lists[path].append(NumberList(np.array([_number(each) for each in values], np.float64), {}))
    return lists, {path.rpartition("/")[2]: values[0] for path, values in scalars.items()}


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        return cells.clock(value) if ":" in value else cells.number(value)
    return float(value) if isinstance(value, int | float) else None


def _column(path: str, record: Record) -> Column:
    """Named by the innermost key that says what it holds: `ECG` for `Meas/ECG/Samples`."""
    if "wearposition" in record:  # Withings
        return Column("ECG", "µV", "ecg")
    keys = [names.with_unit(key) for key in reversed(path.split("/"))]
    column = next((key for key in keys if names.role(key)), keys[0])
    units = (value for key, value in record.items() if key.lower() in ("unit", "units"))
    return column._replace(unit=str(next(units, "mV" if column.name.lower().endswith("mv") else column.unit)))


def _preference(path: str, parts: list[NumberList], request: ReadOptions) -> tuple[bool, int, int]:
    """An ECG comes first. Numbers without a telling name come before intervals only if they are far more."""
    column, size = _column(path, {}), sum(len(part.values) for part in parts)
    if names.INTERVAL.search(column.name):
        rank, size = 3 if request.kind == "rr" else 1, 20 * size
    else:
        rank = {"ecg": 2, "pcg": 2, None: 1, "other": 0}[names.role(column)]
    return column.name.casefold() == (request.channel or "").casefold(), rank, size


def _rate(record: Record) -> float | None:
    return next(
        filter(None, (_number(value) for key, value in record.items() if names.RATE.search(key))), None
    )


def _stamp(record: Record) -> tuple[str, Any] | None:
    timed = ((key, value) for key, value in record.items() if names.TIME.search(key) or key.lower() == "date")
    return next(((key, value) for key, value in timed if _number(value) is not None), None)


def _is_movesense_counts(path: str, parts: list[NumberList]) -> bool:
    return path.endswith("Samples") and "Timestamp" in parts[0].record and not np.any(parts[0].values % 1)


def _packets(format: str, parts: list[NumberList], column: Column) -> Table:
    """Every sample gets the stamp of its packet."""
    values = np.concatenate([part.values.reshape(len(part.values), -1)[:, :1] for part in parts])
    columns = [column]
    if first := _stamp(parts[0].record):
        stamps = np.array([_number(part.record.get(first[0])) for part in parts], np.float64)
        values = np.column_stack([np.repeat(stamps, [len(part.values) for part in parts]), values])
        unit = names.CLOCK if ":" in str(first[1]) else names.with_unit(first[0]).unit
        columns.insert(0, Column("timestamp", unit))
    return Table(format, columns, values[: named_arrays.HEAD], in_memory(values).select)


def _recordings(format: str, parts: list[NumberList], column: Column, rate: float) -> Waveform:
    """Strips one after the other, oldest first, each marked with its date. A gap keeps them apart."""
    parts = sorted(parts, key=lambda part: _number((_stamp(part.record) or ("", 0))[1]) or 0)
    leads = [part for part in parts if part.record.get("type", 1) == 1] or parts  # Withings' code for an ECG
    rate = _rate(leads[-1].record) or rate
    kept = [part for part in leads if _rate(part.record) in (None, rate)]
    starts = np.cumsum([0, *(len(part.values) for part in kept[:-1])])
    rows = in_memory(np.concatenate([part.values.ravel() for part in kept])[:, None])
    gapped = GappedRows(rows, Gaps(starts[1:], np.full(len(kept) - 1, round(PAUSE_S * rate))), rate)
    found = gapped.waveform(format, [column])
    dates = [(_stamp(part.record) or ("", f"recording {i}"))[1] for i, part in enumerate(kept, 1)]
    found.started = _number(dates[0]) if ":" in str(dates[0]) else None
    found.notes = [f"recordings of another kind or rate, left out: {len(parts) - len(kept)}"] * (
        len(kept) < len(parts)
    )
    if len(kept) > 1:
        found.markers = list(map(FileMarker, gapped.place(starts).tolist(), map(str, dates)))
        found.notes.append(
            f"{len(kept)} recordings, joined with gaps of {PAUSE_S:g} s and marked with their dates"
        )
    return found
