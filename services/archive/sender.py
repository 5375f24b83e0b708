"""Bringing one target up to date: recordings go there, notes come back, and corrections go both ways."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import CardiobusError
from ...formats.library import notes
from ...formats.library.entries import RecordingNote
from ...formats.recording import corrections, folder
from ...runtime import json_files
from ...runtime.data_dir import DataDir
from . import ledger
from .ledger import LedgerEntry, SealedRecording, UploadLedger
from .protocol import CORRECTED
from .settings import Destination
from .targets import target_for
from .targets.target import Refused, Unreachable, UploadFile, one_line

REFUSED_S = 900.0
"""How long a recording that was refused waits before it is offered again."""


class Sender:
    """The uploader to one target.

    `refused` says why recordings were not taken; `sending` is the one under way, with its share sent.
    """

    def __init__(
        self, data: DataDir, name: str, destination: Destination, say: Callable[[str], None]
    ) -> None:
        self.name, self.target = name, target_for(name, destination)
        self.refused: dict[SealedRecording, tuple[str, float]] = {}
        self.sending: tuple[str, float] | None = None
        self._data, self._subjects, self._say = data, destination.subjects, say
        self._path = ledger.path_of(data, name)
        self._ledger = self._read()

    def recordings(self) -> list[SealedRecording]:
        found = ledger.finished(self._data.recordings)
        return [each for each in found if self._subjects is None or each.subject in self._subjects]

    def waiting(self) -> list[SealedRecording]:
        return [recording for recording in self.recordings() if not self._ledger.has(recording)]

    def send(self) -> None:
        """All that waits. Raises `Unreachable`, and then goes on from there the next time."""
        waiting, now = set(self.waiting()), time.monotonic()
        self.refused = {each: why for each, why in self.refused.items() if each in waiting and now < why[1]}
        if waiting - self.refused.keys():
            with self._session():
                for recording in self.waiting():
                    if recording not in self.refused and recording.is_unchanged:
                        self._send(recording)

    def fetch_notes(self) -> None:
        if not (self.target.keeps_notes and any(entry.name for entry in self._ledger.entries.values())):
            return
        with self._session():
            try:
                stamps = self.target.noted()
                for file, entry in self._ledger.entries.items():
                    if entry.name in stamps and stamps[entry.name] != entry.notes_stamp:
                        self._take_notes(file, entry, self.target.notes(entry.name))
                        if CORRECTED in stamps[entry.name]:
                            self._exchange_corrections(self._data.recordings / file, entry)
                        entry.notes_stamp = stamps[entry.name]
                        self._save()
            except Refused as refusal:
                raise Unreachable(str(refusal)) from None

    def _read(self) -> UploadLedger:
        return ledger.read(self._data, self.name, self.target.place)

    def _save(self) -> None:
        try:
            json_files.store(self._path, self._ledger)
        except OSError as error:
            raise Unreachable(f"{self._path} cannot be written ({error.strerror})") from None

    @contextmanager
    def _session(self) -> Iterator[None]:
        """The service and `cardiobus archive send` take turns, and each begins from the other's ledger."""
        with json_files.lock_file(self._path.with_suffix(".lock"), wait=True):
            read = self._read()
            read.entries = {f: e for f, e in read.entries.items() if (self._data.recordings / f).exists()}
            self._ledger = read
            with self.target.connected():
                yield

    def _send(self, recording: SealedRecording) -> None:
        entry = self._ledger.entry_for(recording) or self._add_entry(recording)
        name = one_line(recording.path.stem)

        def progress(sent: int) -> None:
            self.sending = name, sent / recording.size

        try:
            if entry.name is None:
                receipt = self.target.send(_upload_file(recording, entry), progress)
                entry.name = receipt.name
                self._save()
                doubt = " The server lets nothing be read back: only its size is checked." * (
                    not receipt.verified
                )
                self._say(f"Sent {name} to {self.name}.{doubt}")
            if not self._ledger.has(recording):
                self._exchange_corrections(recording.path, entry)
                self._say(f"Sent the corrections to {name} to {self.name}.")
        except Refused as refusal:
            self.refused[recording] = str(refusal), time.monotonic() + REFUSED_S
        finally:
            self.sending = None

    def _exchange_corrections(self, path: Path, entry: LedgerEntry) -> None:
        """The stamp is from before the exchange, so that a correction made meanwhile is sent later."""
        stamp = folder.stamp_of(folder.corrections_path(path))
        theirs = self.target.exchange_corrections(str(entry.name), path)
        if count := corrections.merge(path, theirs, self.name):
            self._say(f"{count} correction{'s' * (count > 1)} from {self.name} to {one_line(path.stem)}.")
        entry.corrections_stamp = stamp
        self._save()

    def _add_entry(self, recording: SealedRecording) -> LedgerEntry:
        with recording.path.open("rb") as file:
            entry = LedgerEntry(
                recording.size, recording.changed, hashlib.file_digest(file, "sha256").hexdigest()
            )
        if before := self._ledger.entries.get(recording.path.name):
            entry.notes = before.notes
            if before.name is None and before.sha256 != entry.sha256:
                self.target.abandon(_upload_file(recording, before))
        self._ledger.entries[recording.path.name] = entry
        self._save()
        return entry

    def _take_notes(self, file: str, entry: LedgerEntry, theirs: list[RecordingNote]) -> None:
        """The ledger remembers each, so that one deleted here stays deleted. A crash doubles none either."""
        path, known = self._data.recordings / file, set(entry.notes)
        news = [note for note in theirs[: notes.MAX_NOTES] if note.id not in known]
        if not news:
            return
        taken = []
        with notes.editing(path) as ours:
            for note in news:
                if all(note.id != each.id for each in ours) and len(ours) < notes.MAX_NOTES:
                    note.text = note.text[: notes.MAX_CHARACTERS]
                    note.author = f"{one_line(note.author, 80)} ({self.name})".strip()
                    ours.append(note)
                    taken.append(note)
        entry.notes = [note.id for note in theirs[: notes.MAX_NOTES]]
        for note in taken:
            self._say(f"Note from {note.author} on {one_line(path.stem)}: {one_line(note.text)}")


def _upload_file(recording: SealedRecording, entry: LedgerEntry) -> UploadFile:
    return UploadFile(recording.path, recording.subject, entry.size, entry.sha256)


def exchange(sender: Sender) -> list[str]:
    """One attempt at everything. Returns a line for each thing that is left undone."""
    problems = []
    try:
        sender.send()
        sender.fetch_notes()
    except (CardiobusError, OSError) as error:
        problems.append(delay(sender, error))
    return problems + refusals(sender)


def delay(sender: Sender, error: Exception) -> str:
    count = len(sender.waiting())
    what = {0: "Notes wait at", 1: "1 recording waits for"}.get(count, f"{count} recordings wait for")
    return f"{what} {sender.name}, as {str(error).rstrip('.')}."


def refusals(sender: Sender) -> list[str]:
    """One line for each reason."""
    names: dict[str, list[str]] = {}
    for recording, (why, _) in sender.refused.items():
        names.setdefault(why, []).append(one_line(recording.path.stem))
    return [
        f"{sender.name} refuses {first}{f' and {len(rest)} more' * bool(rest)}, as {why}."
        for why, (first, *rest) in names.items()
    ]
