"""A versioned JSON file beside a recording, for what people add to it: notes and corrections."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from ...atomic import replacing, sync
from ...errors import CardiobusError


class Sidecar(msgspec.Struct):
    """A subclass gives its fields defaults, and overrides that of `version` when its format changes."""

    version: int = 1


S = TypeVar("S", bound=Sidecar)


def read(path: Path, kind: type[S]) -> S:
    """The file's contents; empty ones if there is no file."""
    try:
        data = path.read_bytes()
        if msgspec.json.decode(data, type=Sidecar).version > kind().version:
            raise CardiobusError(f"{path} is from a newer cardiobus. Upgrade to read it.")
        return msgspec.json.decode(data, type=kind)
    except FileNotFoundError:
        return kind()
    except msgspec.DecodeError as error:
        raise CardiobusError(f"{path} is damaged ({error}). Mend it, or move it away.") from None


@contextmanager
def editing(path: Path, kind: type[S]) -> Iterator[S]:
    """The contents, to be changed in place by one editor at a time, and then saved."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        contents = read(path, kind)
        yield contents
        with replacing(path) as temporary:
            temporary.write_bytes(msgspec.json.format(msgspec.json.encode(contents)))
            sync([temporary])
    finally:
        os.close(folder)
