"""A JSON file beside a recording, for what people add to it: notes and corrections."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import versioned_json
from ..versioned_json import S


def read(path: Path, kind: type[S]) -> S:
    """The file's contents; empty ones if there is no file."""
    return versioned_json.read(path, kind) or kind()


@contextmanager
def editing(path: Path, kind: type[S]) -> Iterator[S]:
    """The contents, to be changed in place by one editor at a time, and then saved."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        contents = read(path, kind)
        yield contents
        versioned_json.write(path, contents)
    finally:
        os.close(folder)
