"""The receiving end on disk: one sender's uploads under way, and the recordings that it has delivered."""

import hashlib
import shutil
import time
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import IO

from ...atomic import sync
from ...errors import CardiobusError
from ...formats.library import NotFound, notes
from ...formats.library.entries import RecordingNote
from ...formats.recording import Recording, corrections, folder
from ...formats.recording.corrections import Correction
from ...formats.recording.header import read_preamble
from ...formats.recording.maintenance import DAY_S
from ...runtime import json_files
from ...runtime.data_dir import DataDir
from ..gateway.access.http_error import HttpError
from ..gateway.access.tokens import Token
from .protocol import CORRECTED, Offer, Progress

MAX_PARTIAL = 4
MAX_RECEIPTS = 100
KEPT_S = 14 * DAY_S
KEPT_FREE_BYTES = 200_000_000


class _Upload(json_files.VersionedJson):
    """An upload under way; with a `name`, the receipt for a sender that missed the final reply."""

    offer: Offer
    name: str | None = None


class Inbox:
    """One sender's uploads, by their SHA-256. Every method blocks, and is safe in any thread.

    The receiver names each recording, and ends the name with its sender's tag. That is all the
    bookkeeping: a sender can reach no name without its own tag, and can make none with another's.
    """

    def __init__(self, data: DataDir, sender: Token) -> None:
        digest = hashlib.sha256(sender.name.encode()).hexdigest()[:12]
        self._sender_tag = f"from-{folder.slug(sender.name)}-{digest}"
        self._recordings, self._sender = data.recordings, sender
        self._folder = data.root / "archive" / "incoming" / self._sender_tag

    def offer(self, sha256: str, offer: Offer) -> Progress:
        """Begin an upload, or say how far it has come."""
        with self._locked():
            upload, part = self._upload(sha256), self._part(sha256)
            if upload and upload.offer == offer and upload.name and self._holds(upload.name, offer.size):
                return Progress(offer.size, upload.name)
            if not (upload and upload.offer == offer and part.exists()):
                self._remove_stale()
                self._check_room(offer.size)
                part.write_bytes(b"")
                json_files.store(part.with_suffix(".json"), _Upload(offer))
            return Progress(part.stat().st_size)

    def append(self, sha256: str, offset: int, data: bytes) -> None:
        with self._locked():
            offer, part = self._under_way(sha256), self._part(sha256)
            if offset != (received := part.stat().st_size):
                raise HttpError(
                    HTTPStatus.CONFLICT, f"The upload stands at byte {received}. Go on from there."
                )
            if offset + len(data) > offer.size:
                raise HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "That is more than the size on offer.")
            self._check_room(len(data))
            with part.open("ab") as file:
                file.write(data)

    def conclude(self, sha256: str) -> Progress:
        """If all has arrived, check it and put it among the recordings. What fails is thrown away."""
        with self._locked():
            offer, part = self._under_way(sha256), self._part(sha256)
            if (received := part.stat().st_size) < offer.size:
                return Progress(received)
            try:
                name = self._store(part, sha256, offer)
            except CardiobusError:
                _discard(part)
                raise
            json_files.store(part.with_suffix(".json"), _Upload(offer, name))
            return Progress(received, name)

    def noted(self) -> dict[str, str]:
        stamps = {}
        for path in self._recordings.glob(f"*_{self._sender_tag}{folder.SUFFIX}"):
            with suppress(OSError, CardiobusError):
                stamp = folder.stamp_of(folder.notes_path(path))
                if corrected := folder.stamp_of(folder.corrections_path(path)):
                    stamp += f"{CORRECTED}{corrected}"
                if stamp and self._may_see(path):
                    stamps[path.stem] = stamp
        return stamps

    def notes(self, name: str) -> list[RecordingNote]:
        return notes.read(self._delivered(name))

    def exchange_corrections(self, name: str, theirs: list[Correction]) -> list[Correction]:
        """Take in the sender's corrections, and answer with all that there are here."""
        corrections.merge(path := self._delivered(name), theirs, self._sender.name)
        return corrections.read(path)

    def _delivered(self, name: str) -> Path:
        for path in self._recordings.glob(f"*_{self._sender_tag}{folder.SUFFIX}"):
            if path.stem == name and self._may_see(path):
                return path
        raise NotFound("This sender has delivered no such recording.")

    def _locked(self) -> IO[bytes]:
        return json_files.lock_file(self._folder / "lock", wait=True)

    def _part(self, sha256: str) -> Path:
        return self._folder / f"{sha256}.part"

    def _upload(self, sha256: str) -> _Upload | None:
        return json_files.load(self._part(sha256).with_suffix(".json"), _Upload)

    def _under_way(self, sha256: str) -> Offer:
        if not ((upload := self._upload(sha256)) and self._part(sha256).exists()):
            raise NotFound("No such upload is under way. Offer it first.")
        if not self._sender.sees(upload.offer.subject):
            raise HttpError(HTTPStatus.FORBIDDEN, "That subject is not granted to this token.")
        return upload.offer

    def _holds(self, name: str, size: int) -> bool:
        path = self._recordings / f"{name}{folder.SUFFIX}"
        return path.exists() and path.stat().st_size >= size

    def _may_see(self, path: Path) -> bool:
        with path.open("rb") as file:
            return self._sender.sees(read_preamble(file, path.stat().st_size).header.subject)

    def _check_room(self, size: int) -> None:
        """The receiver's own recorder needs the disk too."""
        if shutil.disk_usage(self._folder).free - size < KEPT_FREE_BYTES:
            raise HttpError(HTTPStatus.INSUFFICIENT_STORAGE, "The archive's disk has no room for that.")

    def _remove_stale(self) -> None:
        """Make room for one more upload, and drop what any sender has left lying."""
        for path in self._folder.parent.glob("*/*.part"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > KEPT_S:
                    _discard(path)
        for pattern, kept in (("*.part", MAX_PARTIAL - 1), ("*.json", MAX_RECEIPTS - 1)):
            for path in sorted(self._folder.glob(pattern), key=lambda path: path.stat().st_mtime_ns)[:-kept]:
                _discard(path)

    def _store(self, part: Path, sha256: str, offer: Offer) -> str:
        if _checksum(part) != sha256:
            raise HttpError(HTTPStatus.CONFLICT, "What arrived does not have its checksum. Send it anew.")
        new = _opened(part)
        if not new or not new.sealed or new.header.subject != offer.subject:
            raise CardiobusError(
                "That is no finished recording of the subject, or one from a newer cardiobus."
            )
        # The time in a name is local, so an earlier version is looked for without it.
        moment, _, rest = folder.file_name(new.header).removesuffix(folder.SUFFIX).partition("_")
        ending = f"_{rest}_{self._sender_tag}{folder.SUFFIX}"
        path = next(self._recordings.glob(f"*{ending}"), self._recordings / f"{moment}{ending}")
        if old := path.exists() and _opened(path):
            if old.header != new.header or old.stop > new.stop:
                raise CardiobusError("A longer or a different recording of that stream is here already.")
            if old.size == new.size and _checksum(path) == sha256:
                part.unlink()
                return path.stem
        sync([part])
        part.replace(path)
        sync([self._recordings])
        return path.stem


def _opened(path: Path) -> Recording | None:
    try:
        return Recording(path)
    except OSError:
        raise
    except Exception:  # These bytes are anybody's.
        return None


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _discard(upload: Path) -> None:
    for suffix in (".part", ".json"):
        upload.with_suffix(suffix).unlink(missing_ok=True)
