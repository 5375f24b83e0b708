"""The data folder, where an instance keeps its recordings, state and sockets."""

import hashlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..errors import CardiobusError

_LONGEST_SOCKET_FOLDER = 85  # A socket's whole path has room for about 100 bytes.


@dataclass(frozen=True)
class DataDir:
    root: Path

    @classmethod
    def at(cls, path: str | Path | None = None) -> Self:
        """By default $CARDIOBUS_DATA_DIR, or else the user's own place for application data."""
        chosen = path or os.environ.get("CARDIOBUS_DATA_DIR") or _user_data() / "cardiobus"
        return cls(Path(chosen).expanduser().resolve())

    def create(self) -> None:
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in (self.recordings, self.logs, self.run):
                folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise CardiobusError(
                f"{self.root} cannot be the data folder: {error.strerror}. Choose another with --data-dir."
            ) from error

    @property
    def recordings(self) -> Path:
        return self.root / "recordings"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def keys(self) -> Path:
        return self.root / "bus-key.json"

    @property
    def run(self) -> Path:
        """What matters only while the instance runs: its lock, manifest, pulses and sockets."""
        return self.root / "run"

    @property
    def state(self) -> Path:
        """Journals and checkpoints, in a folder for each process."""
        return self.root / "state"

    @property
    def sockets(self) -> Path:
        """`run`, unless its path would not do for a socket: then a short private folder named after it."""
        path = os.fsencode(self.run)
        if len(path) <= _LONGEST_SOCKET_FOLDER and not set(path) & set(b"%;# \t\n?") and path.isascii():
            return self.run
        folder = Path(f"/tmp/cardiobus-{os.getuid()}-{hashlib.sha256(path).hexdigest()[:16]}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid != os.getuid() or found.st_mode & 0o077:
            raise CardiobusError(
                f"{folder} is not private to you. Remove it, or choose a shorter --data-dir."
            )
        return folder


def _user_data() -> Path:
    if sys.platform == "darwin":
        return Path("~/Library/Application Support")
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share")
