"""`events.jsonl`, one event a line, and the `summary.json` that goes with it."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from ..atomic import replacing
from ..errors import CardiobusError
from ..heart.events import AnyEvent, Custom, Event, as_fields, from_fields

BATCH = 4096
_DECODER = msgspec.json.Decoder(AnyEvent)


def write_events(path: Path, events: Iterable[Event]) -> None:
    encoder, rest = msgspec.json.Encoder(), iter(events)
    with replacing(Path(path)) as temporary, temporary.open("wb") as file:
        while batch := list(islice(rest, BATCH)):
            file.write(encoder.encode_lines([as_fields(e) if type(e) is Custom else e for e in batch]))


def read_events(path: Path) -> Iterator[Event]:
    with Path(path).open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                yield _decode(line)
            except ValueError as error:
                raise CardiobusError(
                    f"{path}, line {number}, is not an event ({error}). Write the file again."
                ) from error


def _decode(line: bytes) -> Event:
    try:
        event: Event = _DECODER.decode(line)
    except msgspec.ValidationError:
        event = from_fields(msgspec.json.decode(line, type=dict))
    return event


def write_summary(path: Path, summary: Mapping[str, Any]) -> None:
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
