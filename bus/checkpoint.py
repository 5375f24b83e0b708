"""Checkpoints: a state and its cursors in one file, replaced as a whole."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zlib import crc32

from .. import __version__
from ..atomic import replacing
from .state import freeze, thaw


def _stamp(frozen: bytes) -> bytes:
    """The first line. Without its checksum, most damage would thaw as another state."""
    return f"cardiobus checkpoint {__version__} {crc32(frozen):08x}\n".encode()


def save(path: Path, state: Any) -> bool:
    """False if the disk refuses, in which case the previous checkpoint stands."""
    frozen = freeze(state)
    try:
        with replacing(path) as temporary:
            temporary.write_bytes(_stamp(frozen) + frozen)
    except OSError:
        return False
    return True


def load(path: Path, trusted: Sequence[str] = ("cardiobus",)) -> Any:
    """None if it is absent, damaged or another release's. Its owner then starts anew from the journals."""
    with suppress(OSError, ValueError):
        with path.open("rb") as file:
            stamp, frozen = file.readline(), file.read()
        if stamp == _stamp(frozen):
            return thaw(frozen, trusted)
    return None
