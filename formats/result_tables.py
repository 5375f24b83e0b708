"""Results as CSV for spreadsheets and statistics programs: the beats, and rows such as those of HRV."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..atomic import replacing
from ..heart.beat_table import UNCLASSED, WAVE_EDGES, BeatTable
from ..heart.hrv.normal import REASONS

FORMULA_SIGNS = ("=", "+", "-", "@")
ROWS_AT_ONCE = 4096

Columns = dict[str, NDArray[Any]]


def spreadsheet_safe(text: str) -> str:
    """Text that no spreadsheet takes for a formula, also if it splits the line at semicolons or tabs."""
    parts = " ".join(text.replace("\t", " ").splitlines()).split(";")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(FORMULA_SIGNS) else part for part in parts)


def beat_columns(beats: BeatTable) -> Columns:
    intervals, labels = beats.intervals(), beats.labels()
    return {
        "time_s": intervals.ends,
        "rr_ms": intervals.lengths,
        "class": np.where(labels == UNCLASSED, "", labels),
        "rr_status": np.array(REASONS, object)[intervals.status],
        "lead": beats.leads(),
        **{f"{name}_s" if name in WAVE_EDGES else name: column for name, column in beats.waves().items()},
    }


def write_beats(path: Path, columns: Columns) -> None:
    """An unknown value is an empty cell."""

    def pattern(name: str) -> str:
        if columns[name].dtype.kind != "f":
            return "%s"
        return "%.5f" if name.endswith("_s") else "%.2f" if name.endswith("_ms") else "%.5g"

    line = ",".join(map(pattern, columns)) + "\n"
    with replacing(path) as temporary, temporary.open("w") as file:
        file.write(",".join(columns) + "\n")
        for first in range(0, len(columns["time_s"]), ROWS_AT_ONCE):
            rows = zip(
                *(each[first : first + ROWS_AT_ONCE].tolist() for each in columns.values()), strict=True
            )
            file.write("".join([line % row for row in rows]).replace("nan", ""))


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Rows that all have the same keys. An unknown value is an empty cell."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(rows[0])
        table.writerows([_cell(value) for value in row.values()] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{round(value, 5):.12g}"
    return spreadsheet_safe(value) if isinstance(value, str) else value
