"""A table of text, from its bytes to its contents."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path

from .. import opensignals
from ..common.contents import Contents, ReadOptions, UnreadableFile
from ..common.rows import Rows, spooled
from ..common.tabular import Table, interpret
from . import cells, decoding, layout, preamble
from .parsing import Parser

END_COMMENT = re.compile(r"#(?:\*|\d+) ")  # LabChart's, for all channels or for one
HEAD_LINES = 2500
MAX_TRANSPOSED_ROWS, MAX_TRANSPOSED_CHARACTERS = 16, 32 << 20
MIN_TRANSPOSED_CELLS = 20


def load(path: Path, request: ReadOptions) -> Contents:
    table, found = parse(_one_sample_a_line(path))
    if devices := opensignals.devices_in(found.preamble):
        return opensignals.from_text(table, devices, [field.place for field in found.fields], request)
    return interpret(table, request)


def parse(
    batches: Callable[[], Iterator[str]],
    comment_in: Callable[[str], str] | None = None,
    has_header: bool = True,
) -> tuple[Table, layout.Layout]:
    """`comment_in` finds the comment of a line. By default it is in the columns that are named so."""
    *lines, unended = (start := next(batches(), "")).split("\n")
    lines = lines if len(lines) > 1 else [*lines, unended]
    found = layout.find(lines, has_header)
    if not comment_in and found.comment_places:
        comment_in = partial(_named_comment, found)
    elif not comment_in and "\t#* " in start:
        comment_in = end_comment

    def select(columns: Sequence[int]) -> Rows:
        parser = Parser(found, [found.fields[i] for i in columns], comment_in)
        rows = spooled(parser.blocks(batches()), len(columns))
        table.notes.extend(parser.notes())
        table.comments[:] = parser.comments
        return rows

    head = Parser(found, found.fields).parse(lines[found.first :][:HEAD_LINES], found.first)
    name = "Apple Watch ECG" if preamble.is_apple_watch(found.preamble) else "text"
    table = Table(
        name, preamble.describe(found.preamble, found.columns), head, select, preamble.rate(found.preamble)
    )
    return table, found


def end_comment(line: str) -> str:
    if "#" not in line:
        return ""
    return "; ".join(text.strip('\t,;" ') for text in END_COMMENT.split(line)[1:])


def _named_comment(found: layout.Layout, line: str) -> str:
    row = layout.split(line, found.separator)
    texts = (row[place] for place in found.comment_places if place < len(row))
    return " ".join(text for text in texts if not cells.MISSING.fullmatch(text))


def _one_sample_a_line(path: Path) -> Callable[[], Iterator[str]]:
    """The text in batches, turned first if its signals lie along its lines."""
    start = next(decoding.batches(path), "")
    lines = [line for line in start.split("\n") if not layout.is_blank(line) and not layout.is_comment(line)]
    widths = [len(_row_of_numbers(line[:20_000])) for line in lines[: MAX_TRANSPOSED_ROWS + 1]]
    alone = len(lines) <= 2 and max(widths, default=0) >= MIN_TRANSPOSED_CELLS
    if not alone and max(widths, default=0) <= layout.MAX_COLUMNS:
        return lambda: decoding.batches(path)
    with decoding.open_text(path) as file:
        text = file.read(MAX_TRANSPOSED_CHARACTERS + 1)
    lines = [line for line in text.split("\n") if not layout.is_blank(line)]
    rows = [line for line in lines if len(_row_of_numbers(line[:20_000])) >= MIN_TRANSPOSED_CELLS]
    if len(text) > MAX_TRANSPOSED_CHARACTERS or len(rows) > MAX_TRANSPOSED_ROWS:
        raise UnreadableFile(
            f"it has more than {layout.MAX_COLUMNS} columns, and too much to read along its lines. "
            "Save one sample a line."
        )
    above = "".join(f"# {line}\n" for line in lines if line not in rows)
    turned = "".join("\t".join(row) + "\n" for row in zip_longest(*map(_row_of_numbers, rows), fillvalue=""))
    return lambda: _in_batches(above + turned)


def _row_of_numbers(line: str) -> list[str]:
    """The cells of a line, if it is a row of numbers; perhaps in brackets, as a list is printed."""
    line = line.strip("[] ,\t")
    row = re.split(r"\s*;\s*|\t" if re.search("[;\t]", line) else r"\s*,\s*|\s+", line)
    numbers = sum(cells.number(cell.strip(cells.QUOTES)) is not None for cell in row[:MIN_TRANSPOSED_CELLS])
    return row if numbers >= MIN_TRANSPOSED_CELLS - 1 else []


def _in_batches(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start + decoding.BATCH) + 1 or len(text)
        yield text[start:stop]
        start = stop
