"""People's notes on a recording. They lie in a file beside it, since no index could make them again."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from ...atomic import replacing
from ...errors import CardiobusError
from ..recording.folder import notes_path
from ..recording.maintenance import sync
from .entries import RecordingNote

VERSION = 1
MAX_NOTES = 1000
MAX_CHARACTERS = 10_000


class _NotesFile(msgspec.Struct):
    version: int
    notes: list[RecordingNote]


def read(recording: Path) -> list[RecordingNote]:
    path = notes_path(recording)
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_NotesFile)
    except FileNotFoundError:
        return []
    except msgspec.DecodeError as error:
        raise CardiobusError(f"{path} is damaged ({error}). Mend it, or move it away.") from None
    if stored.version > VERSION:
        raise CardiobusError(f"{path} is from a newer cardiobus. Upgrade to read it.")
    return stored.notes


@contextmanager
def editing(recording: Path) -> Iterator[list[RecordingNote]]:
    """The notes, to be changed in place by one editor at a time, and then saved."""
    folder = os.open(recording.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        notes = read(recording)
        yield notes
        with replacing(notes_path(recording)) as temporary:
            temporary.write_bytes(msgspec.json.format(msgspec.json.encode(_NotesFile(VERSION, notes))))
            sync([temporary])
    finally:
        os.close(folder)
