"""Small versioned JSON files that outlive a run, and the locks that give each one writer."""

import fcntl
from pathlib import Path
from typing import IO, TypeVar

import msgspec

from ..atomic import replacing, sync
from ..errors import CardiobusError


class VersionedJson(msgspec.Struct, kw_only=True):
    version: int = 1


S = TypeVar("S", bound=VersionedJson)


def load(path: Path, kind: type[S]) -> S | None:
    """None if there is no such file. A damaged one is put aside, so that it stops nothing."""
    try:
        content = path.read_bytes()
        if msgspec.json.decode(content, type=VersionedJson).version > VersionedJson().version:
            raise CardiobusError(f"{path} is from a newer cardiobus. Upgrade, or move the file away.")
        return msgspec.json.decode(content, type=kind)
    except FileNotFoundError:
        return None
    except (msgspec.DecodeError, UnicodeError):
        path.replace(path.with_suffix(".damaged"))
        return None


def store(path: Path, value: VersionedJson) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(msgspec.json.encode(value))
        sync([temporary])
    sync([path.parent])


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
