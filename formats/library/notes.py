"""People's notes on a recording. They lie in a file beside it, since no index could make them again."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..recording import sidecar
from ..recording.folder import notes_path
from ..versioned_json import VersionedJson
from .entries import RecordingNote

MAX_NOTES = 1000
MAX_CHARACTERS = 10_000


class _NotesFile(VersionedJson):
    notes: list[RecordingNote] = []


def read(recording: Path) -> list[RecordingNote]:
    return sidecar.read(notes_path(recording), _NotesFile).notes


@contextmanager
def editing(recording: Path) -> Iterator[list[RecordingNote]]:
    """The notes, to be changed in place by one editor at a time, and then saved."""
    with sidecar.editing(notes_path(recording), _NotesFile) as file:
        yield file.notes
