"""Checkpoints: a state and its cursors in one file, replaced as a whole."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import __version__
from ..atomic import replacing
from .state import freeze, thaw


def _stamp(packed: bytes) -> bytes:
    """The first line. Without its checksum, most damage would thaw as another state."""
    return f"cardiobus checkpoint {__version__} {zlib.crc32(packed):08x}\n".encode()


def save(path: Path, state: Any) -> bool:
    """False if the disk refuses, in which case the previous checkpoint stands."""
    packed = zlib.compress(freeze(state), level=1)  # Buffers are mostly empty, and an SD card wears.
    try:
        with replacing(path) as temporary:
            temporary.write_bytes(_stamp(packed) + packed)
    except OSError:
        return False
    return True


def load(path: Path, trusted: Sequence[str] = ("cardiobus",)) -> Any:
    """None if it is absent, damaged or another release's. Its owner then starts anew from the journals."""
    with suppress(OSError, ValueError, zlib.error):
        with path.open("rb") as file:
            stamp, packed = file.readline(), file.read()
        if stamp == _stamp(packed):
            return thaw(zlib.decompress(packed), trusted)
    return None
