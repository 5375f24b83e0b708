"""Maintenance of the folder: sealing what a crash left open, and deleting old recordings."""

import os
import time
from contextlib import suppress
from pathlib import Path

from ...errors import CardiobusError
from .folder import files, remove
from .header import is_recording
from .mcap_records import summary_start
from .writer import Writer

DAY_S = 86_400


def seal_abandoned(folder: Path) -> list[Path]:
    """Seal and return every open recording that nobody is writing. Its stream may still continue it."""
    abandoned = []
    for path in files(folder):
        with suppress(OSError, CardiobusError):
            found = path.stat()
            with open(path, "rb") as file:
                sealed = summary_start(file, found.st_size) is not None
            if not sealed:
                Writer(path).seal()
                os.utime(path, ns=(found.st_atime_ns, found.st_mtime_ns))  # Retention goes by this time.
                abandoned.append(path)
    return abandoned


def expire(folder: Path, keep_days: float | None, keep_bytes: float | None) -> list[Path]:
    """Delete recordings, oldest first, while they are too old or too much. Open ones are spared."""
    found = []
    for path in files(folder):
        with suppress(OSError):
            if is_recording(path):
                found.append((path.stat().st_mtime, path.stat().st_size, path))
    total, removed = sum(size for _, size, _ in found), []
    for ended, size, path in sorted(found):
        too_old = keep_days is not None and time.time() - ended > keep_days * DAY_S
        if too_old or (keep_bytes is not None and total > keep_bytes):
            with suppress(OSError, CardiobusError):
                remove(path)
                total -= size
                removed.append(path)
    return removed
