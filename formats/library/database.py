"""The index's tables, and opening it at the present version."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...errors import CardiobusError

BUSY_S = 30.0
MIGRATIONS = [
    """
    CREATE TABLE subjects (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE recordings (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL UNIQUE,
        subject INTEGER NOT NULL REFERENCES subjects,
        header TEXT NOT NULL,
        began REAL NOT NULL,
        stop INTEGER NOT NULL,
        sealed INTEGER NOT NULL DEFAULT 0,
        size INTEGER NOT NULL DEFAULT 0,
        changed INTEGER NOT NULL DEFAULT 0,
        indexed INTEGER NOT NULL DEFAULT 0,
        beats INTEGER NOT NULL DEFAULT 0,
        intervals INTEGER NOT NULL DEFAULT 0,
        intervals_s REAL NOT NULL DEFAULT 0
    );
    CREATE TABLE episodes (
        recording INTEGER REFERENCES recordings ON DELETE CASCADE,
        t REAL, label TEXT, "end" REAL, confidence REAL, evidence TEXT,
        PRIMARY KEY (recording, t, label)
    ) WITHOUT ROWID;
    CREATE TABLE markers (recording INTEGER REFERENCES recordings ON DELETE CASCADE, t REAL, text TEXT);
    CREATE INDEX markers_in_time ON markers (recording, t);
    CREATE TABLE trend (
        recording INTEGER REFERENCES recordings ON DELETE CASCADE,
        bin INTEGER, beats INTEGER, intervals INTEGER, intervals_s REAL,
        ventricular INTEGER, supraventricular INTEGER, unusable_s REAL,
        PRIMARY KEY (recording, bin)
    ) WITHOUT ROWID;
    CREATE TABLE tiles (
        recording INTEGER REFERENCES recordings ON DELETE CASCADE,
        tile INTEGER, extremes BLOB,
        PRIMARY KEY (recording, tile)
    );
    """,
]
"""Step n takes the index from version n to n + 1. A released step never changes: add another.

One that needs more from the files ends with `DELETE FROM recordings`, and the next refresh reads them.
"""


@contextmanager
def connected(path: Path, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a connection of its own, so any thread or process may use the index."""
    try:
        with closing(sqlite3.connect(path, BUSY_S, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL")
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield database
            database.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        raise CardiobusError(
            f"The index {path} failed: {error}. Check the free space, or `cardiobus recordings rebuild` it."
        ) from error


def prepare(path: Path) -> None:
    """Create or migrate the index. One that is no database any more is begun again."""
    try:
        _migrate(path)
    except CardiobusError as error:
        if getattr(error.__cause__, "sqlite_errorname", "") not in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise
        discard(path)
        _migrate(path)


def discard(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _migrate(path: Path) -> None:
    with connected(path) as database:
        if _version(database, path) == len(MIGRATIONS):
            return
        database.executescript("PRAGMA journal_mode = WAL; BEGIN IMMEDIATE")
        for step in MIGRATIONS[_version(database, path) :]:
            for statement in step.split(";"):
                database.execute(statement)
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _version(database: sqlite3.Connection, path: Path) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise CardiobusError(
            f"{path} is from a newer cardiobus. Upgrade, or `cardiobus recordings rebuild` it."
        )
    return version
