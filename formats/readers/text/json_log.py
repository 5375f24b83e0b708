"""JSON and JSON lines, as Movesense sensors and the exports of watches have them."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..common.contents import Contents, ReadOptions, UnreadableFile
from . import decoding, nested

LARGEST = 128 << 20
BETWEEN = re.compile(r"(?:[\s,]|(?://|#|```)[^\n]*)*+")


def load(path: Path, request: ReadOptions) -> Contents:
    notes: list[str] = []
    documents = list(_documents(decoding.whole(path, LARGEST), notes))
    documents = [
        {"values": nested.as_numbers(each)} if isinstance(each, list) else each for each in documents
    ]
    contents = nested.interpret_records("JSON", documents, request)
    contents.notes += notes
    return contents


def _documents(text: str, notes: list[str]) -> Iterator[Any]:
    """Lists of numbers become arrays as they are parsed, which takes a quarter of the memory."""
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: {k: nested.as_numbers(v) for k, v in pairs})
    at, count = 0, 0
    while (at := _after_blanks(text, at)) < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            if not count:
                raise UnreadableFile(
                    f"its JSON breaks off or is wrong at line {error.lineno}, column {error.colno}. "
                    "Export it again."
                ) from None
            notes.append(f"cut short or damaged at line {error.lineno}: it is read up to there")
            return
        count += 1
        yield document


def _after_blanks(text: str, at: int) -> int:
    found = BETWEEN.match(text, at)
    return found.end() if found else at
