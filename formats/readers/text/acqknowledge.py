"""The text export of BIOPAC's AcqKnowledge and Student Lab, with its header."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..common.contents import Column, Contents, ReadOptions, UnreadableFile, local_time
from ..common.tabular import interpret
from . import decoding, preamble, table

CHANNELS = re.compile(r"\W*(\d+) channels?\b")
TITLES = re.compile(r"\bCH\d+\b")
RECORDED = re.compile(r"Recording on: (\d{4})-(\d+)-(\d+) (\d+):(\d+):([\d.]+)")


def load(path: Path, request: ReadOptions) -> Contents:
    """After the count of channels come two lines for each, their titles, and their counts of samples."""
    lines = next(decoding.batches(path)).split("\n")
    at, count = next((i, int(said[1])) for i, line in enumerate(lines) if (said := CHANNELS.match(line)))
    end = at + 1 + 2 * count
    titles_at = next(
        (i for i in range(min(end + count + 3, len(lines) - 1), at, -1) if TITLES.search(lines[i])), None
    )
    if titles_at is None or len(lines) < end:
        raise UnreadableFile("its header lacks the row of CH1, CH2 and so on. Export it again.")
    described = [line.strip('\t,;" ') for line in lines[at + 1 : titles_at]]
    described = described if len(described) == 2 * count else [*filter(None, described), *[""] * 2 * count]
    skipped = titles_at + 1 + _is_counts("".join(lines[titles_at + 1 : titles_at + 2]))

    def batches() -> Iterator[str]:
        rest = decoding.batches(path)
        yield "\n" * skipped + "".join(next(rest).split("\n", skipped)[skipped:])
        yield from rest

    plain, found = table.parse(batches)
    # Its times have six digits, too few for a long file, and never show a gap.
    before = int(not lines[titles_at].lstrip('" ').startswith("CH"))
    columns = {
        i: Column(described[2 * number], described[2 * number + 1])
        for i, field in enumerate(found.fields)
        if 0 <= (number := field.place - before) < count
    }
    contents = interpret(plain.renamed("AcqKnowledge text", columns, preamble.rate(lines[:at])), request)
    if recorded := RECORDED.search("\n".join(lines[:at])):
        contents.started = local_time(*recorded.groups())
    return contents


def _is_counts(line: str) -> bool:
    """Beside a column of times it begins with an empty cell. Without one, its numbers are large and whole."""
    if "samples" in line or line.lstrip('" ')[:1] in ("\t", ",", ";"):
        return True
    return all(re.fullmatch(r"[1-9]\d{2,}", cell) for cell in re.findall(r'[^\s,;"]+', line))
