"""The history of a data folder: what was recorded, and any view of it."""

import math
import secrets
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from sqlite3 import Connection, Row

import msgspec
import numpy as np
from msgspec.structs import replace

from ...errors import CardiobusError
from ...heart import events as e
from ...heart.summary import is_enough
from ..recording import Header, Recording, corrections, folder
from ..recording.corrected import CorrectedRecording, Corrections
from ..recording.header import UnreadableRecording
from . import database, envelope, indexing, notes
from .database import connected
from .entries import (
    CorrectionEntry,
    EpisodeEntry,
    MarkerEntry,
    RecordingEntry,
    RecordingNote,
    SignalView,
    SubjectEntry,
    TrendPoint,
)

MAX_COLUMNS = 8192
MAX_EVENTS_S = 600.0
SHOWN = (e.Beat, e.BeatClass, e.Waves, e.HeartSound, e.Gap)


class NotFound(CardiobusError):
    pass


class Library:
    """Queries over a folder of recordings, each named by its file's stem. Safe in threads and processes.

    Results are as of the last `refresh`. The index is only ever made from the files.
    """

    def __init__(self, recordings: Path) -> None:
        self.folder, self.index = recordings, self.index_of(recordings)
        recordings.mkdir(mode=0o700, parents=True, exist_ok=True)
        database.prepare(self.index)

    @staticmethod
    def index_of(recordings: Path) -> Path:
        return recordings.parent / "index.sqlite"

    @classmethod
    def rebuilt(cls, recordings: Path) -> "Library":
        database.discard(cls.index_of(recordings))
        library = cls(recordings)
        library.refresh()
        return library

    def refresh(self) -> None:
        """Take in what was added, grown or removed. What is no readable recording is left out."""
        with connected(self.index) as db:
            known = {
                row[0]: tuple(row[1:]) for row in db.execute("SELECT name, size, changed FROM recordings")
            }
        for path in folder.files(self.folder):
            with suppress(OSError, UnicodeError, UnreadableRecording):
                if known.get(path.stem) != ((found := path.stat()).st_size, found.st_mtime_ns):
                    indexing.update(self.index, path)
                known.pop(path.stem, None)
        if known:
            self.forget(list(known))

    def subjects(self) -> list[SubjectEntry]:
        query = """SELECT subjects.name, count(*), max(began) AS latest
            FROM subjects JOIN recordings ON subject = subjects.id
            GROUP BY subjects.id ORDER BY latest DESC"""
        with connected(self.index) as db:
            return [SubjectEntry(*row) for row in db.execute(query)]

    def recordings(self, subject: str | None = None) -> list[RecordingEntry]:
        """The newest first."""
        query = """SELECT * FROM recordings
            WHERE :subject IS NULL OR subject = (SELECT id FROM subjects WHERE name = :subject)
            ORDER BY began DESC"""
        with connected(self.index) as db:
            return [self._corrected_entry(db, row) for row in db.execute(query, {"subject": subject})]

    def entry(self, name: str) -> RecordingEntry:
        with connected(self.index) as db:
            return self._corrected_entry(db, _row(db, name))

    def path(self, name: str) -> Path:
        """The file of a recording that the index knows, and so never one outside the folder."""
        with connected(self.index) as db:
            path = self.folder / f"{_row(db, name)['name']}{folder.SUFFIX}"
        if not path.exists():
            raise NotFound(f"The recording {name!r} was deleted.")
        return path

    def episodes(self, name: str) -> list[EpisodeEntry]:
        """Without those that were rejected or excluded."""
        made = Corrections(corrections.read(self.path(name)))
        with connected(self.index) as db:
            return _episodes(db, _row(db, name), made)

    def corrections(self, name: str) -> list[CorrectionEntry]:
        """Those in force, the oldest first."""
        return list(
            map(CorrectionEntry.of_correction, corrections.in_force(corrections.read(self.path(name))))
        )

    def _corrected_entry(self, db: Connection, row: Row) -> RecordingEntry:
        """A damaged file of corrections must not hide its recording: opening that says what is wrong."""
        entry = _entry(db, row)
        with suppress(CardiobusError, OSError):
            if made := Corrections(corrections.read(self.folder / f"{entry.name}{folder.SUFFIX}")):
                entry.episodes = dict(Counter(each.label for each in _episodes(db, row, made)))
                entry.corrections = len(made.in_force)
        return entry

    def verdict(self, name: str) -> e.Verdict | None:
        """The last verdict on a recording's heart sounds, which takes in those before it."""
        recording = Recording(self.path(name))
        verdicts = [*recording.events(kinds=[e.Verdict])] if recording.signal.columns("pcg") else []
        return next((each for each in reversed(verdicts) if isinstance(each, e.Verdict)), None)

    def markers(self, name: str) -> list[MarkerEntry]:
        query = "SELECT t, text FROM markers WHERE recording = ? ORDER BY t"
        with connected(self.index) as db:
            return [MarkerEntry(*row) for row in db.execute(query, (_row(db, name)["id"],))]

    def trend(
        self, name: str, start: float = 0, end: float = math.inf, points: int = 1000
    ) -> list[TrendPoint]:
        """Up to `points` + 1 stretches of a multiple of 10 s. Those that hold nothing are left out."""
        query = """SELECT bin / :group * :group, 60 * sum(intervals) / sum(intervals_s), sum(beats),
            sum(ventricular), sum(supraventricular), sum(unusable_s) FROM trend
            WHERE recording = :id AND bin >= :low AND bin < :high GROUP BY 1 ORDER BY 1"""
        with connected(self.index) as db:
            row = _row(db, name)
            start, end = _clipped(_entry(db, row), start, end, points)
            low, high = math.floor(start / indexing.BIN_S), math.ceil(end / indexing.BIN_S)
            group = max(1, math.ceil((high - low) / points))
            found = db.execute(query, {"id": row["id"], "low": low, "high": high, "group": group})
            return [TrendPoint(n * indexing.BIN_S, (n + group) * indexing.BIN_S, *sums) for n, *sums in found]

    def view(self, name: str, start: float = 0, end: float = math.inf, columns: int = 1000) -> SignalView:
        """The signal in up to `columns` + 1 columns, down to single samples; and its beats, if few."""
        recording = CorrectedRecording(self.path(name))
        rate, bucket = recording.signal.rate, envelope.bucket_rows(recording.signal)
        with connected(self.index) as db:
            row = _row(db, name)
            start, end = _clipped(_entry(db, row), start, end, columns)
            first, stop = round(start * rate), round(end * rate)
            size = max(1, math.ceil((stop - first) / columns))
            if size < bucket:
                extremes = envelope.from_file(recording, first, size, math.ceil((stop - first) / size))
            else:
                first, size = first - first % bucket, size + -size % bucket
                count = math.ceil((stop - first) / size)
                extremes = envelope.from_index(db, row["id"], recording.signal, first, size, count)
        low, high = np.round(extremes.transpose(0, 2, 1).astype(float), 6).tolist()
        events = list(recording.events(start, end, SHOWN)) if end - start <= MAX_EVENTS_S else None
        return SignalView(first / rate, size / rate, low, high, events)

    def notes(self, name: str) -> list[RecordingNote]:
        return notes.read(self.path(name))

    def add_note(self, name: str, text: str, author: str = "", t: float | None = None) -> RecordingNote:
        if not 0 < len(text.strip()) <= len(text + author) <= notes.MAX_CHARACTERS:
            raise CardiobusError(f"A note has 1 to {notes.MAX_CHARACTERS:,} characters.")
        with notes.editing(self.path(name)) as present:
            if len(present) >= notes.MAX_NOTES:
                raise CardiobusError(f"A recording holds {notes.MAX_NOTES:,} notes. Remove some first.")
            present.append(RecordingNote(secrets.token_hex(8), text, author, time.time(), t))
            return present[-1]

    def remove_note(self, name: str, id: str) -> None:
        with notes.editing(self.path(name)) as present:
            if all(note.id != id for note in present):
                raise NotFound(f"{name} has no note {id!r}.")
            present[:] = [note for note in present if note.id != id]

    def delete(self, name: str) -> None:
        """The file, what lies beside it and its part of the index. One that is being recorded is refused."""
        folder.remove(self.path(name))
        self.forget([name])

    def forget(self, names: list[str]) -> None:
        """Take recordings whose files are gone out of the index."""
        with connected(self.index, writing=True) as db:
            db.execute("PRAGMA secure_delete = ON")
            db.executemany("DELETE FROM recordings WHERE name = ?", [(name,) for name in names])
            db.execute("DELETE FROM subjects WHERE id NOT IN (SELECT subject FROM recordings)")


def _row(db: Connection, name: str) -> Row:
    row: Row | None = db.execute("SELECT * FROM recordings WHERE name = ?", (name,)).fetchone()
    if row is None:
        raise NotFound(f"There is no recording {name!r}. `cardiobus recordings` lists them.")
    return row


def _entry(db: Connection, row: Row) -> RecordingEntry:
    header = msgspec.json.decode(row["header"], type=Header)
    counts = db.execute("SELECT label, count(*) FROM episodes WHERE recording = ? GROUP BY 1", (row["id"],))
    start, end = header.first / header.signal.rate, row["stop"] / header.signal.rate
    beating = is_enough(row["intervals_s"], end - start)
    return RecordingEntry(
        name=row["name"],
        subject=header.subject,
        sensor=header.sensor,
        source=header.source,
        signal=header.signal,
        began=header.began,
        start=start,
        end=end,
        sealed=bool(row["sealed"]),
        size=row["size"],
        beats=row["beats"],
        mean_hr_bpm=round(60 * row["intervals"] / row["intervals_s"], 2) if beating else None,
        episodes=dict(map(tuple, counts)),
        continues=header.continues,
    )


def _episodes(db: Connection, row: Row, made: Corrections) -> list[EpisodeEntry]:
    query = 'SELECT t, "end", label, confidence, evidence FROM episodes WHERE recording = ? ORDER BY t'
    found = (EpisodeEntry(*each) for each in db.execute(query, (row["id"],)))
    return [
        replace(each, t=t)
        for each in found
        if (t := made.episode_start(each.t, each.end, each.label)) is not None
    ]


def _clipped(entry: RecordingEntry, start: float, end: float, columns: int) -> tuple[float, float]:
    if not (start <= end and 1 <= columns <= MAX_COLUMNS):
        raise CardiobusError(f"A view needs a start before its end, and 1 to {MAX_COLUMNS} columns.")
    return min(max(start, entry.start), entry.end), max(min(end, entry.end), entry.start)
