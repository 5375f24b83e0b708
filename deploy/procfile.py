"""Checking that another process manager, such as honcho, has started every process of the config."""

import fcntl
import os
import sys
import time
from contextlib import suppress
from threading import Thread

from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest

PATIENCE_S = 5.0


def claim(data: DataDir, name: str) -> None:
    """Mark a program as started, for as long as this process lives."""
    with suppress(OSError):
        fcntl.flock(os.open(data.run / f"{name}.claim", os.O_CREAT | os.O_RDWR, 0o600), fcntl.LOCK_SH)


def report_unclaimed(data: DataDir) -> None:
    Thread(target=_report, args=(data, Manifest.read(data)), daemon=True).start()


def _report(data: DataDir, manifest: Manifest) -> None:
    time.sleep(PATIENCE_S)
    for process in dict.fromkeys(program.process for program in manifest.local):
        first = manifest.held_by(process)[0]
        if not _is_claimed(data, first.name):
            what = f"the source {first.source.input}" if first.source else first.name
            line = f"{first.name}: cardiobus service {first.name}"
            print(
                f"Alarm: {what} has not been started. Add to the Procfile: {line}",
                file=sys.stderr,
                flush=True,
            )


def _is_claimed(data: DataDir, name: str) -> bool:
    with open(data.run / f"{name}.claim", "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
