"""The rows of a table of text, as numbers."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import nan

import numpy as np

from ..common.contents import MAX_MARKERS, UnreadableFile, Values
from . import cells
from .layout import ARROW, NONE, SPACES, Field, Layout, is_blank, is_comment, split

MAX_DAMAGED_SHARE = 0.2
RECENT, FOOTER = 100, 10
TOTAL = re.compile(r"^[ \"']*(total|sum|summe|gesamt|mean|average)\b", re.IGNORECASE | re.MULTILINE)


class Parser:
    """Reads some fields of every row, and keeps count of the lines that it could not read."""

    def __init__(
        self, layout: Layout, fields: Sequence[Field], comment_in: Callable[[str], str] | None = None
    ) -> None:
        """With `comment_in`, `comments` gets each row whose line has another comment than the one before."""
        self.layout, self.fields = layout, fields
        self.comments: list[tuple[int, str]] = []
        self._comment_in, self._comment = comment_in, ""
        self.rows = self.damaged = 0
        self.example = ""
        self.cut = False

    def notes(self) -> list[str]:
        damaged = f"lines with text in place of a number: {self.damaged}, first {self.example}"
        return [damaged] * (self.damaged > 0) + ["its last line is cut, and left out"] * self.cut

    def blocks(self, batches: Iterable[str]) -> Iterator[Values]:
        passed, recent = 0, np.empty((0, len(self.fields)))
        for text in batches:
            *lines, unended = text.split("\n")
            skip = max(self.layout.first - passed, 0)
            block = self.parse(lines[skip:], passed + skip)
            passed += len(lines)
            recent = np.concatenate([recent, block[-RECENT:]])[-RECENT:]
            yield block
            if unended and passed >= self.layout.first:
                last = self._parse_by_cell([unended], passed)[0]
                self.cut = len(last) > 0 and self._is_cut(unended, last[0], recent)
                yield last[: 0 if self.cut else 1]
        if self.damaged > max(MAX_DAMAGED_SHARE * self.rows, 3):
            raise UnreadableFile(
                f"too many lines hold text in place of a number, first {self.example}. Mend them."
            )

    def parse(self, lines: Sequence[str], passed: int) -> Values:
        try:
            block = self._parse_with_numpy(lines)
            kept = [line for line in lines if line.strip()] if self._comment_in else []
        except ValueError:
            block, kept = self._parse_by_cell(lines, passed)
        for row, comment in enumerate(map(self._comment_in, kept) if self._comment_in else (), self.rows):
            if comment and comment != self._comment and len(self.comments) < MAX_MARKERS:
                self.comments.append((row, comment))
            self._comment = comment
        self.rows += len(block)
        return block

    def _parse_with_numpy(self, lines: Sequence[str]) -> Values:
        """numpy's parser, which takes plain numbers alone."""
        separator, text = self.layout.separator, "\n".join(lines)
        if TOTAL.search("\n".join(lines[-FOOTER:])):
            raise ValueError
        if ARROW in text or "[" in text or "'" in text and separator == SPACES:
            raise ValueError
        if any(field.mark == "," for field in self.fields):
            if "." in text or separator == ",":
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        with warnings.catch_warnings(action="ignore"):  # about blank lines
            block = np.loadtxt(
                lines,
                delimiter={SPACES: None, NONE: "\0"}.get(separator, separator),
                usecols=[field.place for field in self.fields],
                converters={field.place: _clock for field in self.fields if field.is_clock},
                comments=None,
                quotechar='"' if '"' in text and not any(line.count('"') % 2 for line in lines) else None,
                ndmin=2,
            )
        return block.reshape(-1, len(self.fields))

    def _parse_by_cell(self, lines: Sequence[str], passed: int) -> tuple[Values, list[str]]:
        """The rows, and the lines that they come from."""
        rows, kept = [], []
        for number, line in enumerate(lines, passed + 1):
            if is_blank(line) or is_comment(line) or TOTAL.match(line):
                continue
            row = split(line, self.layout.separator)
            values = [field.value(row) for field in self.fields]
            if None in values:
                self.damaged += 1
                self.example = self.example or f"line {number}: {line[:40]!r}"
                if _is_remark(row):
                    continue
            rows.append([nan if value is None else value for value in values])
            kept.append(line)
        return np.array(rows, float).reshape(-1, len(self.fields)), kept

    def _is_cut(self, line: str, values: Values, recent: Values) -> bool:
        """A last line without its end is cut if cells are lacking, or its last number lost digits."""
        if len(split(line, self.layout.separator)) <= self.fields[-1].place or np.isnan(values[-1]):
            return True
        before = recent[np.isfinite(recent[:, -1]), -1]
        return len(before) > 1 and bool(abs(values[-1]) < np.abs(before).min() / 5)


def _is_remark(row: Sequence[str]) -> bool:
    """A title again, a total or a logger's message: it begins with words, and takes no sample's place."""
    first = next((cell for cell in row if cell), "")
    return any(map(str.isalpha, first)) and not any(map(str.isdigit, first))


def _clock(cell: str) -> float:
    if (seconds := cells.clock(cell.strip(cells.QUOTES))) is None:
        raise ValueError
    return seconds
