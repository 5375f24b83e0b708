"""Brings the index up to date with a recording, reading only what has been added since."""

from collections import defaultdict
from dataclasses import astuple, dataclass
from pathlib import Path
from sqlite3 import Connection

import msgspec

from ...heart import events as e
from ..recording import Recording
from . import envelope
from .database import connected

BIN_S = 10


@dataclass(slots=True)
class TrendBin:
    """A row of the trend. It holds only sums, so the order in which topics arrive does not matter."""

    beats: int = 0
    intervals: int = 0
    intervals_s: float = 0.0
    ventricular: int = 0
    supraventricular: int = 0
    unusable_s: float = 0.0


def update(index: Path, path: Path) -> None:
    """One short transaction for each page of the file, so views and other writers get their turn."""
    changed = path.stat().st_mtime_ns
    recording = Recording(path)
    with connected(index, writing=True) as database:
        id, offset = _register(database, recording)
    for addition in recording.additions(offset):
        with connected(index, writing=True) as database:
            claim = "UPDATE recordings SET indexed = ? WHERE id = ? AND indexed = ?"
            if not database.execute(claim, (addition.end, id, offset)).rowcount:
                return  # Somebody else is at it.
            envelope.store(database, id, recording.signal, addition.runs)
            _store_events(database, id, addition.events)
        offset = addition.end
    with connected(index, writing=True) as database:
        database.execute("UPDATE recordings SET changed = ? WHERE id = ?", (changed, id))


def _register(database: Connection, recording: Recording) -> tuple[int, int]:
    """The recording's row, and how far its file was indexed. A file that was cut or replaced begins anew."""
    name, header = recording.path.stem, msgspec.json.encode(recording.header).decode()
    stale = "DELETE FROM recordings WHERE name = ? AND (header != ? OR indexed > ?)"
    database.execute(stale, (name, header, recording.path.stat().st_size))
    subject = recording.header.subject
    database.execute("INSERT OR IGNORE INTO subjects (name) VALUES (?)", (subject,))
    database.execute(
        """INSERT INTO recordings (name, subject, header, began, stop, sealed, size)
        VALUES (?, (SELECT id FROM subjects WHERE name = ?), ?, ?, ?, ?, ?)
        ON CONFLICT (name) DO UPDATE
        SET stop = excluded.stop, sealed = excluded.sealed, size = excluded.size""",
        (name, subject, header, recording.header.began, recording.stop, recording.sealed, recording.size),
    )
    id, offset = database.execute("SELECT id, indexed FROM recordings WHERE name = ?", (name,)).fetchone()
    return id, offset


def _store_events(database: Connection, id: int, events: list[e.Event]) -> None:
    bins: dict[int, TrendBin] = defaultdict(TrendBin)
    for event in events:
        match event:
            case e.Beat():
                row = bins[int(event.t // BIN_S)]
                row.beats += 1
                row.intervals += event.rr is not None
                row.intervals_s += event.rr or 0
            case e.BeatClass(label="V"):
                bins[int(event.t // BIN_S)].ventricular += 1
            case e.BeatClass(label="S"):
                bins[int(event.t // BIN_S)].supraventricular += 1
            case e.Quality(usable=False):
                bins[int(event.t // BIN_S)].unusable_s += event.end - event.t
            case e.Onset() | e.Episode():
                _store_episode(database, id, event)
            case e.Marker():
                database.execute("INSERT INTO markers VALUES (?, ?, ?)", (id, event.t, event.text))
    sums = ", ".join(f"{name} = {name} + excluded.{name}" for name in TrendBin.__slots__)
    database.executemany(
        f"INSERT INTO trend VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET {sums}",
        [(id, number, *astuple(row)) for number, row in bins.items()],
    )
    database.executemany(
        """UPDATE recordings SET beats = beats + ?, intervals = intervals + ?, intervals_s = intervals_s + ?
        WHERE id = ?""",
        [(row.beats, row.intervals, row.intervals_s, id) for row in bins.values()],
    )


def _store_episode(database: Connection, id: int, event: e.Onset | e.Episode) -> None:
    end = event.end if isinstance(event, e.Episode) else None
    database.execute(
        f"INSERT OR {'IGNORE' if end is None else 'REPLACE'} INTO episodes VALUES (?, ?, ?, ?, ?, ?)",
        (id, event.t, event.label, end, event.confidence, event.evidence),
    )
