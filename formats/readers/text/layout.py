"""How a table of text is laid out, judged from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

from ..common import names
from ..common.contents import Column, UnreadableFile
from . import cells

SPACES, NONE = " ", "\n"
ARROW = " -> "  # the Arduino monitor puts it after its own time
COMMENT = ("#", "%", "//", "```")
SAMPLE = 200
MAX_COLUMNS = 512
MAX_PREAMBLE_LINES = 500
RUN = 5

NUMERIC = re.compile(r"\d|\bnan\b", re.IGNORECASE)
COMMA_NUMBER = re.compile(r"[-−]?\d+(?:[. \u00a0\u202f]\d{3})*(?:,(\d+))?(?:[eE][-+]?\d+)?")
UNIT_LIKE = re.compile(
    r"[\[(].*[\])]|h*:?m+:s+\S*|\S+ samples|(no_)?units?|a\.?u\.?|adu|bpm|%|-+|=+|(un)?cal"
)


class Field(NamedTuple):
    """A column of numbers or clock times, and its place in a row."""

    place: int
    mark: str = "."
    is_clock: bool = False

    def value(self, row: Sequence[str]) -> float | None:
        cell = row[self.place] if self.place < len(row) else ""
        return cells.clock(cell) if self.is_clock else cells.number(cell, self.mark)


@dataclass
class Layout:
    """The separator, columns and preamble of a table.

    The data begins at line `first`, counted from 0. `columns` and `fields` go together.
    """

    separator: str
    fields: list[Field]
    columns: list[Column]
    first: int
    preamble: list[str]
    comment_places: list[int]
    """The columns of text that are named like markers or comments."""


def split(line: str, separator: str) -> list[str]:
    if ARROW in line and line[:1].isdigit():
        line = line.replace(ARROW, SPACES if separator == NONE else separator, 1)
    if separator == SPACES:
        quoted = "'" in line or '"' in line or "[" in line
        row = re.findall(r"\"[^\"]*\"|'[^']*'|\[[^\[\]]*\]|\S+", line) if quoted else line.split()
    elif '"' in line and separator != NONE and len(line) < csv.field_size_limit():
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        row = line.split(separator)
    return [cell.strip(cells.QUOTES) for cell in row]


def is_blank(line: str) -> bool:
    return not line.strip(" \t\u00a0,;|")


def is_comment(line: str) -> bool:
    return line.startswith(COMMENT) and not re.match(r"#[A-Z/0]{3,}[!?]?($|[,;\t])", line)


def find(lines: Sequence[str], has_header: bool = True) -> Layout:
    """Without a header the first line is a row, whatever it holds."""
    places = [i for i, line in enumerate(lines) if not is_blank(line)]
    filled = [lines[i] for i in places]
    numeric = [line for line in filled if NUMERIC.search(line) and not is_comment(line)]
    body = _spread(numeric[min(len(numeric) // 2, SAMPLE) :], 5 * SAMPLE)
    separator = find_separator(_spread(body, SAMPLE))
    rows = [split(line, separator) for line in body]
    fields = _fields(rows)
    if not fields:
        raise UnreadableFile("it holds no table of numbers. Check that it is the right file, saved whole.")
    start = _first_row(filled[:MAX_PREAMBLE_LINES], separator, fields) if has_header else 0
    example = rows[len(rows) // 2]
    above = filled[: start - _is_damaged_first_row(filled[:start], separator)]
    titles, units = _titles(above, separator, fields, example)
    if all(each.is_clock or names.role(Column(titles.get(each.place, ""))) == "other" for each in fields):
        fields = sorted([*fields, *_empty_leads(titles, rows)])
    texts = titles.keys() - {field.place for field in fields}
    comments = sorted(place for place in texts if names.COMMENT.search(titles[place][: names.LONGEST]))
    columns = _columns(titles, units, fields, example)
    return Layout(separator, fields, columns, places[start], filled[:start], comments)


def _spread(lines: Sequence[str], count: int) -> Sequence[str]:
    return lines[:: len(lines) // count + 1]


def _empty_leads(titles: dict[int, str], rows: Sequence[Sequence[str]]) -> list[Field]:
    """Columns named as an ECG that are empty so far."""
    leads = [place for place, title in titles.items() if names.role(Column(title)) == "ecg"]
    return [Field(i) for i in leads if all(cells.MISSING.fullmatch("".join(row[i : i + 1])) for row in rows)]


def find_separator(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "text", line).strip(" ") for line in lines]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in bare) > len(bare) / 2

    for separator in ";|\t":
        if mostly(re.escape(separator)):
            return separator
    if mostly(","):
        if mostly(r"^([-+\d:.]+(,\d+)? +)+[-+]?\d+(,\d+)?$") and not mostly(r":[\d.]+,\d+$"):
            return SPACES
        return NONE if _commas_are_decimal(bare) else ","
    one_cell = sum(cells.number(line) is not None for line in bare) > len(bare) / 2
    return NONE if one_cell and not mostly(r"\d \d") else SPACES


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    """Whether `-180,596` is one number or two. Whole numbers have no leading zeros, and none is -0."""
    found = [match for line in lines if (match := COMMA_NUMBER.fullmatch(line))]
    if len(found) <= len(lines) / 2:
        return False
    return (
        any(re.match(r"[-−]0,|.*,0\d", match[0]) for match in found)
        or all(re.match(r"[-−]?[012](,|$)", match[0]) for match in found)
        or all(len(match[1] or "") <= 1 for match in found)
    )


def _fields(rows: Sequence[Sequence[str]]) -> list[Field]:
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width > MAX_COLUMNS:
        raise UnreadableFile(f"it has more than {MAX_COLUMNS} columns. Save one sample a line.")
    marks: dict[int, str | None] = {}
    clocks = []
    for place in range(width):
        column = [row[place] for row in rows if place < len(row) and _has_value(row[place])]
        some = _spread(column, SAMPLE)
        mark = cells.decimal_mark(column)
        if sum(cells.number(cell, mark or ".") is not None for cell in some) > len(some) / 2:
            marks[place] = mark
        elif sum(cells.clock(cell) is not None for cell in some) > len(some) / 2:
            clocks.append(Field(place, is_clock=True))
    usual = next((mark for mark in marks.values() if mark), ".")
    return sorted([*clocks, *(Field(place, mark or usual) for place, mark in marks.items())])


def _has_value(cell: str) -> bool:
    return cell.lower() == "nan" or not cells.MISSING.fullmatch(cell)


def _first_row(lines: Sequence[str], separator: str, fields: Sequence[Field]) -> int:
    rows = [[] if is_comment(line) else split(line, separator) for line in lines]
    if sum(map(_is_labelled, rows)) < len(rows) / 2:
        rows = [[] if _is_labelled(row) else row for row in rows]  # `fs=250` above plain numbers
    values = [[field.value(row) for field in fields] for row in rows]
    clean = [None not in found and _is_filled(row) for row, found in zip(rows, values, strict=True)]
    good = (i for i, each in enumerate(clean) if each and clean[i : i + RUN].count(False) <= 1)
    start = next(good, None)
    if start is None:
        raise UnreadableFile("its rows mix text and numbers. Keep one row of names, then numbers alone.")
    while start and _is_damaged_row(rows[start - 1], values[start - 1]):
        start -= 1
    return start + (start + 1 < len(rows) and _numbers_the_columns(rows[start], rows[start + 1]))


def _is_filled(row: Sequence[str]) -> bool:
    """Dashes alone are a row of units; one quoted nothing is a missing sample."""
    return list(row) == [""] or bool("".join(row).strip("-"))


def _is_labelled(row: Sequence[str]) -> bool:
    return any(found["label"] for cell in row if (found := cells.parts(cell)))


def _is_damaged_row(row: Sequence[str], values: Sequence[float | None]) -> bool:
    named = any(names.role(Column(cell)) or _is_unit(cell) for cell in row)
    return values[0] is not None and not isnan(values[0]) and not named and row[:2] != ["0", "1"]


def _is_damaged_first_row(above: Sequence[str], separator: str) -> bool:
    """Whether the line above the data has numbers, and the one above that has the names."""
    rows = [split(line, separator) for line in above[-2:]]
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(rows[0]) < 2:
        return False
    numbers = [any(cell and cells.number(cell) is not None for cell in row) for row in rows]
    named = [any(names.role(Column(cell)) or _is_unit(cell) for cell in row) for row in rows]
    return numbers == [False, True] and named == [True, False]


def _numbers_the_columns(row: Sequence[str], following: Sequence[str]) -> bool:
    """pandas names columns 0, 1, 2, and leaves the name of its index empty."""
    titles = list(row[1:] if row[0] == "" and following[0] else row)
    counting = any(titles == [str(i + base) for i in range(len(titles))] for base in (0, 1))
    return counting and (len(titles) != len(row) or len(row) > 2 or not any(map(str.isdecimal, following)))


def _columns(
    titles: dict[int, str], units: dict[int, str], fields: Sequence[Field], example: list[str]
) -> list[Column]:
    columns = []
    for number, field in enumerate(fields):
        inside = cells.parts(example[field.place]) if field.place < len(example) else None
        label, unit = (inside["label"], inside["unit"]) if inside else (None, None)
        column = names.with_unit(titles.get(field.place) or label or f"column {number + 1}")
        unit = units.get(field.place, "").strip("[]()-=") or column.unit or unit or ""
        columns.append(column._replace(unit=names.CLOCK if field.is_clock else unit))
    return columns


def _titles(
    above: list[str], separator: str, fields: Sequence[Field], example: list[str]
) -> tuple[dict[int, str], dict[int, str]]:
    """The row of names and the row of units, by place."""
    units: dict[int, str] = {}
    for line in above[:-5:-1]:
        row = _title_cells(line, separator, len(example))
        if len(row) > 1 and len(example) == 2 * len(row) and separator == "," and "." not in "".join(example):
            raise UnreadableFile(
                "its commas part both columns and decimals. Save it with semicolons between columns."
            )
        said = [row[field.place] for field in fields if field.place < len(row) and row[field.place]]
        if sum(map(_is_unit, said)) > len(said) / 2:
            units = units or dict(enumerate(row))
        elif len(row) > fields[-1].place and not (
            len(example) == 1 and re.search(r"[:=,;\t]", line.strip(",;\t"))
        ):
            return dict(enumerate(row)), units
        else:
            break
    return {place: unit for place, unit in units.items() if names.seconds(unit)}, units


def _title_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#%/ ") if is_comment(line) else line
    row = split(line, separator)
    if len(row) != width:
        # Titles are often parted otherwise than the numbers, or hold spaces themselves.
        others = (split(line, other) for other in ",;\t")
        spaced = (re.split(gap, line.strip()) for gap in (r"\s{2,}", r"\s+(?![\[(])"))
        row = next((other for other in (*others, *spaced) if len(other) == width > 1), row)
    row_names = line.startswith('"') and len(row) == width - 1  # R gives its row names no title
    return [""] * row_names + row


def _is_unit(cell: str) -> bool:
    return bool(names.millivolts(cell) or names.seconds(cell) or UNIT_LIKE.fullmatch(cell.lower()))
