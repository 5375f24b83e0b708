"""Tables with a list in a cell: a recording a row (Withings' `signal.csv`), or a packet a row."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..common import names
from ..common.contents import Contents, ReadOptions
from . import cells, decoding, layout, nested

LARGEST = 128 << 20
LIST = re.compile(r'"*\[([^\[\]]*)\]"*')
LONG_LIST = re.compile(r"\[[-\d., ;]{15,}\]")
STAND_IN = "[]"


def load(path: Path, request: ReadOptions) -> Contents:
    lines = [line for line in decoding.whole(path, LARGEST).split("\n") if not layout.is_blank(line)]
    first = next((i for i, line in enumerate(lines) if LONG_LIST.search(line)), min(1, len(lines) - 1))
    first = 1 if first and names.INTERVAL.search(lines[0][: names.LONGEST]) else first
    bare = LIST.sub(STAND_IN, lines[first])
    separator = max(",;\t", key=lambda mark: (mark != "," and mark in bare, bare.count(mark)))
    above = [layout.split(line, separator) for line in lines[max(first - 3, 0) : first]]
    titles = max(above, key=lambda row: sum(bool(re.search(r"\w{3}", cell)) for cell in row), default=[])
    if "wearposition" in (lowered := [title.lower() for title in titles]):
        titles = lowered
    if len(titles) < 2:
        titles = ["time", "samples"] if not bare.startswith(STAND_IN) else ["samples"]
    records = [_record(titles, line, separator) for line in lines[first:]]
    return nested.interpret_records("Withings" if "wearposition" in titles else "text", records, request)


def _record(titles: list[str], line: str, separator: str) -> nested.Record:
    lists = iter(LIST.findall(line))
    row = layout.split(LIST.sub(STAND_IN, line), separator)
    record = {}
    for title, cell in zip(titles, row, strict=False):
        listed = cell == STAND_IN or names.INTERVAL.search(title)
        record[title] = _numbers(next(lists, "") if cell == STAND_IN else cell) if listed else _value(cell)
    return record


def _numbers(text: str) -> Any:
    listed = [cells.number(cell) for cell in re.split(r"[,;|\s]+", text.strip())] if text.strip() else []
    return np.array(listed, np.float64) if listed else None


def _value(cell: str) -> Any:
    number = cells.number(cell, "," if "," in cell else ".")
    return cell if number is None else None if np.isnan(number) else number
