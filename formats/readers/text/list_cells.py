"""Tables with a list of samples in a cell: a recording a row (Withings' `signal.csv`), or a packet a row."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..common.contents import Contents, ReadOptions, UnreadableFile
from . import cells, decoding, layout, nested

LARGEST = 128 << 20
LIST = re.compile(r'"*\[([^\[\]]*)\]"*')
STAND_IN = "[]"


def load(path: Path, request: ReadOptions) -> Contents:
    lines = [line for line in decoding.whole(path, LARGEST).split("\n") if not layout.is_blank(line)]
    first = next((i for i, line in enumerate(lines) if re.search(r"\[[-\d., ;]{15,}\]", line)), None)
    if first is None:
        raise UnreadableFile("its list of samples has no end. Check that it was saved whole.")
    bare = LIST.sub(STAND_IN, lines[first])
    separator = max(",;\t", key=lambda mark: (mark != "," and mark in bare, bare.count(mark)))
    titles = layout.split(lines[first - 1], separator) if first else []
    if len(titles) < 2:
        titles = ["time", "samples"] if not bare.startswith(STAND_IN) else ["samples"]
    records = [_record(titles, line, separator) for line in lines[first:]]
    return nested.interpret_records("Withings" if "wearposition" in titles else "text", records, request)


def _record(titles: list[str], line: str, separator: str) -> nested.Record:
    lists = iter(LIST.findall(line))
    row = layout.split(LIST.sub(STAND_IN, line), separator)
    values = (_numbers(next(lists)) if cell == STAND_IN else _value(cell) for cell in row)
    return dict(zip(titles, values, strict=False))


def _numbers(text: str) -> Any:
    listed = [cells.number(cell) for cell in re.split(r"[,;\s]+", text.strip())] if text.strip() else []
    return np.array(listed, np.float64) if listed else None


def _value(cell: str) -> Any:
    number = cells.number(cell, "," if "," in cell else ".")
    return cell if number is None else None if np.isnan(number) else number
