"""The beginning of a recording: whose signal it holds, and which channels it has."""

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import msgspec
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode

from ...errors import CardiobusError
from ...heart.signal import Signal
from .mcap_records import MAGIC, PREFIX, serialise, walk
from .messages import declarations

VERSION = 1
LATEST = 1e10  # As a Unix time in nanoseconds, this still fits 64 bits.
NAME = "cardiobus"
OPENING = MAGIC + serialise(records.Header(profile="", library=NAME))
"""The first bytes of every recording. Its metadata comes next."""


class UnreadableRecording(CardiobusError):
    """A file is no recording, or none that this version can open."""


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """Whose signal a recording holds, and when it began.

    `started` is the Unix time of the stream's sample 0; the recording begins at sample `first`.

    `since` is the sequence number at which it was asked for, and `run` is shared by a run's recordings.
    `continues` names the subject's recording that a crash or a power cut ended.
    `sensor` tells those of one subject apart.
    """

    subject: str
    stream: str
    signal: Signal
    started: float
    first: int = 0
    since: int = 0
    source: str = ""
    run: str = ""
    continues: str | None = None
    sensor: str = ""

    @property
    def began(self) -> float:
        """The Unix time of the first recorded sample."""
        return self.started + self.first / self.signal.rate

    def nanoseconds(self, t: float) -> int:
        """MCAP's log time for a time of the signal."""
        return max(0, round(self.started * 1e9) + round(t * 1e9))


@dataclass
class Preamble:
    header: Header
    metadata_length: int
    schemas: list[records.Schema]
    channels: list[records.Channel]
    end: int

    @property
    def names(self) -> dict[int, str]:
        return {channel.id: channel.topic.removeprefix("/") for channel in self.channels}


def is_recording(path: Path | str) -> bool:
    with open(path, "rb") as file:
        return file.read(len(OPENING)) == OPENING


def pack_preamble(header: Header) -> bytes:
    metadata = {"version": str(VERSION), "header": msgspec.json.encode(header).decode()}
    return OPENING + serialise(records.Metadata(NAME, metadata), *declarations())


def read_preamble(file: BinaryIO, size: int) -> Preamble:
    if not OPENING.startswith(file.read(len(OPENING))):
        raise UnreadableRecording(
            f"{file.name} is not a cardiobus recording. `cardiobus recordings` lists them."
        )
    items = walk(file, len(OPENING), size)
    try:
        _, _, body = next(items)
        length = PREFIX.size + len(body)
        preamble = Preamble(_header(body, file.name), length, [], [], len(OPENING) + length)
        for offset, opcode, body in items:
            if opcode == Opcode.SCHEMA:
                preamble.schemas.append(records.Schema.read(_stream(body)))
            elif opcode == Opcode.CHANNEL:
                preamble.channels.append(records.Channel.read(_stream(body)))
            else:
                break
            preamble.end = offset + PREFIX.size + len(body)
    except UnreadableRecording:
        raise
    except Exception as error:  # The library has no error class for a malformed record.
        raise UnreadableRecording(
            f"{file.name} is cut or damaged within its header. Use another copy."
        ) from error
    return preamble


def _header(body: bytes, name: str) -> Header:
    metadata = records.Metadata.read(_stream(body)).metadata
    if (version := int(metadata["version"])) > VERSION:
        raise UnreadableRecording(f"{name} has format version {version}. Upgrade cardiobus to read it.")
    header = msgspec.json.decode(metadata["header"], type=Header)
    if not (header.signal.rate > 0 and header.first >= 0 and abs(header.began) < LATEST):
        raise ValueError("impossible header")
    return header


def _stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(BytesIO(body))
