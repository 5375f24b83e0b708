"""The JSON files in which services remember things between runs, and the locks that give each one writer."""

import fcntl
from pathlib import Path
from typing import IO

from ..formats import versioned_json
from ..formats.versioned_json import DamagedJson, S, VersionedJson

__all__ = ["VersionedJson", "load", "lock_file", "store"]


def load(path: Path, kind: type[S]) -> S | None:
    """None if there is no such file. A damaged one is put aside, so that it stops nothing."""
    try:
        return versioned_json.read(path, kind)
    except DamagedJson:
        path.replace(path.with_suffix(".damaged"))
        return None


def store(path: Path, value: VersionedJson) -> None:
    versioned_json.write(path, value, indent=-1)


def lock_file(path: Path, wait: bool = False) -> IO[bytes]:
    """Hold a lock until the returned file is closed. BlockingIOError if somebody else has it."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BaseException:
        file.close()
        raise
    return file
