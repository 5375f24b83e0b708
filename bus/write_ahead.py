"""The write-ahead log: what a publisher has sent since it last wrote its journals.

It takes one write a tick for all streams, and is overwritten in place. The system writes such a file
back only now and then, so it survives a kill and costs the disk next to nothing.
"""

import os
from contextlib import suppress
from pathlib import Path

from .journal import pack_record, read_records


class WriteAheadLog:
    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0
        self._file: int | None = None

    def read(self) -> list[bytes]:
        """What an earlier process left. Records from before its last `rewind` may follow the newest."""
        with suppress(OSError):
            return [message for _, message in read_records(self._path.read_bytes())]
        return []

    def append(self, message: bytes) -> None:
        """A full disk must not stop the signal. The journals report it."""
        try:
            if self._file is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o600)
            self._offset += os.pwrite(self._file, pack_record(0, message), self._offset)
        except OSError:
            return

    def rewind(self) -> None:
        """The journals now hold all that was appended."""
        self._offset = 0
