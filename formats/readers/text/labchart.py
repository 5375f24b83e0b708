"""LabChart's text export: blocks of samples, each under lines of `Key=`, with comments at the rows' ends."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ..common import names
from ..common.contents import Column, Contents, ReadOptions, UnreadableFile, check_unpacked
from ..common.tabular import interpret
from . import decoding, layout, table

HEADER_LINE = re.compile(r'(?m)^ *"?([A-Z][A-Za-z]+)="? *([\t,;]?)(.*)$')
MAX_PAUSE = 10_000  # rows
EXCEL_EPOCH = datetime(1899, 12, 30)

Header = dict[str, list[str]]


def load(path: Path, request: ReadOptions) -> Contents:
    start = next(decoding.batches(path))
    header: Header = {}
    separator = "\t"
    for line in HEADER_LINE.finditer(start):
        header.setdefault(line[1], _cells(line))
        separator = line[2] or separator
    if not (period := names.seconds("".join(header["Interval"][:1]).replace(",", "."))):
        raise UnreadableFile("its Interval= is no length of time. Export it again.")
    notes: list[str] = []
    # Times that begin anew with each block say nothing of the pauses, and a step back could pass for a wrap.
    continuous = header.get("TimeFormat", ["StartOfBlock"]) != ["StartOfBlock"]
    first = next((line for line in HEADER_LINE.sub("", start).split("\n") if not layout.is_blank(line)), "")
    row = layout.split(table.END_COMMENT.split(first)[0].rstrip('\t,;" '), separator)
    before = max(len(row) - len(header["ChannelTitle"]), 0)  # Time and date are optional.
    timed = continuous and before > 0
    pause = (separator.join(["NaN"] * len(row)) + "\n") * (0 if timed else min(round(1 / period), MAX_PAUSE))
    plain, found = table.parse(lambda: _blocks(path, header, pause, notes), table.end_comment)
    columns = {}
    for i, field in enumerate(found.fields):
        if 0 <= field.place - before < len(header["ChannelTitle"]):
            columns[i] = _channel(header, field.place - before)
        elif field.place == 0 and timed:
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


def _blocks(path: Path, header: Header, pause: str, notes: list[str]) -> Iterator[str]:
    """The rows, with a `pause` between blocks, up to a block of another rate or other channels."""
    count = 0
    for text in decoding.batches(path):
        done = 0
        for line in HEADER_LINE.finditer(text) if "=" in text else ():
            changed = line[1] in ("Interval", "ChannelTitle") and _cells(line) != header[line[1]]
            count += line[1] == "Interval"
            if changed or line[1] == "Interval" and count > 1:
                yield HEADER_LINE.sub("", text[done : line.start()])
                done = line.start()
            if changed:
                notes[:] = [f"read up to a block with another {line[1]}; export the rest on its own"]
                return
            if line[1] == "Interval" and count > 1:
                notes[:] = [f"{count} blocks, with gaps between them"]
                check_unpacked(count * len(pause), path.stat().st_size)
                yield pause
        yield HEADER_LINE.sub("", text[done:]) if "=" in text else text


def _started(header: Header) -> float | None:
    try:
        return (EXCEL_EPOCH + timedelta(float(header["ExcelDateTime"][0].replace(",", ".")))).timestamp()
    except (KeyError, ValueError, OverflowError):
        return None
