"""Parquet tables, through arro3, which takes 34 MB to install where pyarrow takes 170."""

from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .common import child_process, names
from .common.contents import (
    MAX_MARKERS,
    Column,
    Contents,
    ReadOptions,
    UnreadableFile,
    Values,
    check_unpacked,
)
from .common.rows import interleaved
from .common.tabular import Table, interpret
from .text import cells

BATCH_ROWS = 1 << 14
HEAD_ROWS = 2500
MAX_COLUMNS = 512
VALUES = "values"


def load(path: Path, request: ReadOptions) -> Contents:
    folder = TemporaryDirectory(prefix="cardiobus-")
    titles, rate, comments = child_process.convert(unpack, path, Path(folder.name))
    rows = interleaved(Path(folder.name, VALUES), "f8", len(titles))
    head = rows.read(0, min(rows.length, HEAD_ROWS))
    table = Table("Parquet", [Column(*title) for title in titles], head, rows.select, rate, comments=comments)
    contents = interpret(table, request)
    contents.scratch = folder
    return contents


def unpack(path: Path, folder: Path) -> tuple[list[Column], float | None, list[tuple[int, str]]]:
    """Write the numbers row by row. Returns their columns, the stated rate and the comments."""
    from arro3.io import read_parquet

    batches = iter(read_parquet(path, batch_size=BATCH_ROWS))
    if (first := next(batches, None)) is None:
        raise UnreadableFile("it holds no rows. Check that it was saved whole.")
    titles = dict(enumerate(first.schema.names))
    columns = {i: column for i, title in titles.items() if (column := _column(title, first[i]))}
    if not 0 < len(columns) <= MAX_COLUMNS:
        raise UnreadableFile(f"it needs 1 to {MAX_COLUMNS} columns of plain numbers. Save one sample a row.")
    commented = [i for i, title in titles.items() if i not in columns and names.COMMENT.search(title)]
    comments: list[tuple[int, str]] = []
    row, before = 0, None
    with (folder / VALUES).open("wb") as file:
        for batch in chain([first], batches):
            check_unpacked((row + batch.num_rows) * len(columns), path.stat().st_size)
            file.write(np.column_stack([_numbers(batch[i]) for i in columns]).tobytes())
            for i, text in enumerate(batch[commented[0]].to_pylist() if commented else (), row):
                if text and text != before and len(comments) < MAX_MARKERS:
                    comments.append((i, str(text)))
                before = text
            row += batch.num_rows
    stated = (cells.number(value) for key, value in _metadata(first).items() if names.RATE.fullmatch(key))
    return list(columns.values()), next(stated, None), comments


def _metadata(batch: Any) -> dict[str, str]:
    return {key.decode("latin-1"): value.decode("latin-1") for key, value in batch.schema.metadata.items()}


def _is_text(array: Any) -> bool:
    kind = array.type
    return bool(kind.is_string(kind) or kind.is_large_string(kind) or kind.is_string_view(kind))


def _column(title: str, array: Any) -> Column | None:
    if array.type.is_numeric(array.type):
        return names.with_unit(title)
    if array.type.time_unit or _is_text(array) and np.isfinite(_numbers(array.slice(0, 1))).all():
        return Column(title, names.CLOCK)
    return None


def _numbers(array: Any) -> Values:
    """Times, also those spelled out, come in seconds."""
    if _is_text(array):
        return np.array([cells.clock(text or "") for text in array.to_pylist()], np.float64)
    if unit := array.type.time_unit:
        return _numbers(array.cast(array.type.int64())) * (names.seconds(unit) or 1.0)
    floats = array.cast(array.type.float64())
    return np.array(floats.to_pylist() if floats.null_count else floats.to_numpy(), np.float64)
