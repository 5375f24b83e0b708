"""What a target has been sent. The queue is every finished recording that is not in here."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from ...errors import CardiobusError
from ...formats.recording import folder
from ...formats.recording.header import read_preamble
from ...formats.recording.mcap_records import summary_start
from ...runtime import json_files
from ...runtime.data_dir import DataDir


class SealedRecording(NamedTuple):
    """A sealed recording. One whose stream comes back is reopened, and then has another size and time."""

    path: Path
    subject: str
    size: int
    changed: int

    @property
    def is_unchanged(self) -> bool:
        return _inspect(self.path) == self


class LedgerEntry(Struct):
    """One recording. `name` is its name at the target, once it is there; `notes` are the ids fetched."""

    size: int
    changed: int
    sha256: str
    name: str | None = None
    notes: list[str] = []
    notes_stamp: str = ""
    corrections_stamp: str = ""


class UploadLedger(json_files.VersionedJson):
    """What one target has been sent, by the names of the files here."""

    place: str
    entries: dict[str, LedgerEntry] = {}

    def entry_for(self, recording: SealedRecording) -> LedgerEntry | None:
        """Only if it is about the file as it is now."""
        entry = self.entries.get(recording.path.name)
        return entry if entry and (entry.size, entry.changed) == (recording.size, recording.changed) else None

    def has(self, recording: SealedRecording) -> bool:
        """Whether it is there, with its corrections as they are now."""
        entry = self.entry_for(recording)
        stamp = folder.stamp_of(folder.corrections_path(recording.path))
        return entry is not None and entry.name is not None and stamp in ("", entry.corrections_stamp)


def path_of(data: DataDir, target: str) -> Path:
    return data.root / "archive" / "sent" / f"{target}.json"


def read(data: DataDir, target: str, place: str) -> UploadLedger:
    """At a new address everything is offered again. What is there already is not sent twice."""
    ledger = json_files.load(path_of(data, target), UploadLedger) or UploadLedger(place)
    if ledger.place != place:
        ledger.place = place
        for entry in ledger.entries.values():
            entry.name, entry.notes_stamp, entry.corrections_stamp = None, "", ""
    return ledger


def finished(recordings: Path) -> list[SealedRecording]:
    """Oldest first. No lock is taken, so the recorder never waits for an upload."""
    return [found for path in folder.files(recordings) if (found := _inspect(path))]


def _inspect(path: Path) -> SealedRecording | None:
    try:
        status = path.stat()
        return _sealed(path, status.st_size, status.st_mtime_ns)
    except OSError:
        return None


@lru_cache(maxsize=20_000)
def _sealed(path: Path, size: int, changed: int) -> SealedRecording | None:
    with path.open("rb") as file:
        try:
            header = read_preamble(file, size).header
        except CardiobusError:
            return None
        return (
            None
            if summary_start(file, size) is None
            else SealedRecording(path, header.subject, size, changed)
        )
