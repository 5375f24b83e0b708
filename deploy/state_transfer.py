"""The files of state that go with a process when it moves to another node."""

import re
from pathlib import Path

from ..errors import CardiobusError

JOURNAL_BYTES = 2**21
"""Of each journal, enough for a reader that restarts just after the move."""

_PATH = re.compile(r"([0-9a-f]{16}/)?(checkpoint|[0-9]{16}\.log)")


def files_to_move(folder: Path) -> list[str]:
    paths = list(folder.rglob("checkpoint"))
    for stream in folder.glob("*/"):
        size = 0
        for segment in sorted(stream.glob("*.log"), reverse=True):
            if size < JOURNAL_BYTES:
                paths.append(segment)
            size += segment.stat().st_size
    return [path.relative_to(folder).as_posix() for path in paths]


def locate(folder: Path, path: str) -> Path:
    """The path comes over the network, so it must be one that `files_to_move` could have given."""
    if not _PATH.fullmatch(path):
        raise CardiobusError(f"{path!r} is not a file of a service's state.")
    return folder / path
