"""LabChart's text export: blocks of samples, each under lines of `Key=`, with comments at the rows' ends."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ..common import names
from ..common.contents import Column, Contents, ReadOptions, UnreadableFile
from ..common.tabular import interpret
from . import decoding, layout, table

HEADER_LINE = re.compile(r'(?m)^ *"?([A-Z][A-Za-z]+)="? *([\t,;]?)(.*)$')
EXCEL_EPOCH = datetime(1899, 12, 30)

Header = dict[str, list[str]]


def load(path: Path, request: ReadOptions) -> Contents:
    start = next(decoding.batches(path))
    header: Header = {}
    for line in HEADER_LINE.finditer(start):
        header.setdefault(line[1], _cells(line))
    if not (period := names.seconds("".join(header["Interval"][:1]).replace(",", "."))):
        raise UnreadableFile("its Interval= is no length of time. Export it again.")
    notes: list[str] = []
    plain, found = table.parse(lambda: _without_headers(path, header, notes), table.end_comment)

    # Time and date are optional, and stand before the channels.
    first = next(_without_headers(path, header, [])).split("\n")[found.first]
    row = layout.split(table.END_COMMENT.split(first)[0].rstrip('\t,;" '), found.separator)
    before = max(len(row) - len(header["ChannelTitle"]), 0)
    columns = {}
    for i, field in enumerate(found.fields):
        if 0 <= field.place - before < len(header["ChannelTitle"]):
            columns[i] = _channel(header, field.place - before)
        elif field.place == 0:
            columns[i] = Column("time", names.CLOCK if field.is_clock else "s")
    contents = interpret(plain.renamed("LabChart text", columns, float(f"{1 / period:.7g}")), request)
    contents.started = _started(header)
    contents.notes += notes
    return contents


def _cells(line: re.Match[str]) -> list[str]:
    return layout.split(line[3].rstrip("\t,; "), line[2] or "\t")


def _channel(header: Header, number: int) -> Column:
    """A channel that was not converted to a unit of its own has that of its range, as in `2.000 mV`."""
    unit, span = ("".join(header.get(key, [])[number : number + 1]) for key in ("UnitName", "Range"))
    return Column(header["ChannelTitle"][number], unit.strip("*") or span.partition(" ")[2])


def _without_headers(path: Path, header: Header, notes: list[str]) -> Iterator[str]:
    """The text with its headers' lines left blank, up to a block of another rate or other channels."""
    for text in decoding.batches(path):
        for line in HEADER_LINE.finditer(text) if "=" in text else ():
            if line[1] in ("Interval", "ChannelTitle") and _cells(line) != header[line[1]]:
                notes[:] = [f"read up to a block with another {line[1]}; export the rest on its own"]
                yield HEADER_LINE.sub("", text[: line.start()])
                return
        yield HEADER_LINE.sub("", text) if "=" in text else text


def _started(header: Header) -> float | None:
    try:
        return (EXCEL_EPOCH + timedelta(float(header["ExcelDateTime"][0].replace(",", ".")))).timestamp()
    except (KeyError, ValueError, OverflowError):
        return None
