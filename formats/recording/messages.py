"""The channels of a recording and their messages, in encodings that MCAP viewers know."""

import struct
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np
from mcap.records import Channel, Schema
from msgspec import inspect

from ...heart.events import TYPES, Event
from ...heart.signal import Samples

KINDS = TYPES
"""Each kind of event has a channel of its own, named after it."""

SAMPLES, CURSORS = "samples", "cursors"

_SAMPLES_SCHEMA = b"""uint64 first      # index of the first row in its stream
uint32 rows
float32[] values  # row by row, one column per channel; NaN where lost
"""
_SAMPLES_HEAD = struct.Struct("<QII")
_JSON_TYPES = {
    inspect.FloatType: "number",
    inspect.IntType: "integer",
    inspect.BoolType: "boolean",
    inspect.StrType: "string",
    inspect.LiteralType: "string",
}
_OPTIONAL = {
    kind: {field.name for field in msgspec.structs.fields(kind) if field.default is None}
    for kind in KINDS.values()
}
DECODERS = {name: msgspec.json.Decoder(kind) for name, kind in KINDS.items()}


def declarations() -> list[Schema | Channel]:
    """The schema and the channel of every kind of message."""
    schemas = {SAMPLES: ("ros1", "ros1msg", _SAMPLES_SCHEMA), CURSORS: ("json", "jsonschema", _object({}))}
    for name, kind in KINDS.items():
        fields = {field.name: field.type for field in msgspec.structs.fields(kind)}
        schemas[name] = ("json", "jsonschema", _object({"type": str, **fields}))
    declared: list[Schema | Channel] = []
    for number, (name, (encoding, language, text)) in enumerate(schemas.items(), 1):
        declared += [
            Schema(id=number, name=f"cardiobus/{name}", encoding=language, data=text),
            Channel(id=number, topic=f"/{name}", message_encoding=encoding, metadata={}, schema_id=number),
        ]
    return declared


def _object(fields: Mapping[str, Any]) -> bytes:
    properties = {name: _property(inspect.type_info(kind)) for name, kind in fields.items()}
    return msgspec.json.encode({"type": "object", "properties": properties})


def _property(kind: inspect.Type) -> dict[str, Any]:
    # Viewers refuse unions, so an unknown value is left out of its message rather than written as null.
    if isinstance(kind, inspect.UnionType):
        kind = kind.types[0]
    name = _JSON_TYPES.get(type(kind))
    return {"type": name} if name else {"type": "object", "properties": {}}


def pack_event(event: Event) -> bytes:
    optional = _OPTIONAL[event.__class__]
    fields = msgspec.to_builtins(event).items()
    return msgspec.json.encode({k: value for k, value in fields if value is not None or k not in optional})


class SampleRun:
    """Consecutive rows, gathered into one message."""

    def __init__(self, first: int) -> None:
        self.first, self.rows, self.values = first, 0, bytearray()

    def extend(self, samples: Samples) -> None:
        self.rows += len(samples)
        self.values += samples.astype("<f4", copy=False).tobytes()

    def pack(self) -> bytes:
        return _SAMPLES_HEAD.pack(self.first, self.rows, len(self.values) // 4) + self.values


def unpack_samples(data: bytes) -> tuple[int, Samples]:
    first, rows, count = _SAMPLES_HEAD.unpack_from(data)
    values = np.frombuffer(data, "<f4", count, _SAMPLES_HEAD.size)
    return first, values.reshape(rows, count // max(rows, 1))
