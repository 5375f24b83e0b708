"""A state and its cursors in one file, replaced as a whole."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import __version__
from .state import freeze, thaw

_STAMP = f"cardiobus checkpoint {__version__}\n".encode()


def save(path: Path, state: Any) -> bool:
    """False if the disk refuses, in which case the previous checkpoint stands."""
    draft, frozen = path.with_suffix(".draft"), freeze(state)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_STAMP + frozen)
        os.replace(draft, path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def load(path: Path, trusted: Sequence[str] = ("cardiobus",)) -> Any:
    """None if it is absent, damaged or another release's. Its owner then starts anew from the journals."""
    with suppress(OSError, ValueError):
        stored = path.read_bytes()
        if stored.startswith(_STAMP):
            return thaw(stored[len(_STAMP) :], trusted)
    return None
