"""File locks that tell whether an instance is running in a data folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from .data_dir import DataDir


@contextmanager
def _exclusively(data: DataDir) -> Iterator[None]:
    with open(data.run / "turnstile", "a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _is_free(lock: int) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def joining(data: DataDir) -> Iterator[bool]:
    """Count this process among the folder's for as long as it lives. True if it is the first.

    Nobody else gets in during the `with` block, so the first can write the manifest there. The
    kernel keeps the count, as locks on one file: no crash leaves a stale one.
    """
    with _exclusively(data):
        lock = os.open(data.run / "lock", os.O_CREAT | os.O_RDWR, 0o600)
        first = _is_free(lock)
        fcntl.flock(lock, fcntl.LOCK_SH)
        yield first


def is_running(data: DataDir) -> bool:
    if not (data.run / "lock").exists():
        return False
    with _exclusively(data), open(data.run / "lock") as lock:
        return not _is_free(lock.fileno())
