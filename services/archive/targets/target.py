"""What every target does, and the two ways in which it can fail."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import SplitResult

from ....errors import CardiobusError
from ....formats.library.entries import RecordingNote
from ....formats.printable import printable
from ....formats.recording.corrections import Correction
from .tls import TlsTrust

TIMEOUT_S = 60.0
CONNECT_S = 10.0
BLOCK_BYTES = 64 << 10


class Unreachable(CardiobusError):
    """Nothing can be sent for now. The message is a clause, to follow "as"."""


class Refused(CardiobusError):
    """This recording is not taken, but others may be."""


class UploadFile(NamedTuple):
    """A recording as it was when its checksum was taken."""

    path: Path
    subject: str
    size: int
    sha256: str


class Receipt(NamedTuple):
    """The recording's name over there. Unless `verified`, only its size could be checked."""

    name: str
    verified: bool = True


class Target:
    """A server that takes recordings.

    Its methods are for use inside `connected`, which turns any network error into `Unreachable`.
    """

    keeps_notes = False

    def __init__(self, url: SplitResult, trust: TlsTrust | None) -> None:
        self.url, self.trust, self.host = url, trust, str(url.hostname)

    @property
    def place(self) -> str:
        """Where files end up, without secrets."""
        return (
            f"{self.url.scheme.rstrip('s')}://{self.url.netloc.rpartition('@')[2]}{self.url.path.rstrip('/')}"
        )

    def connected(self) -> AbstractContextManager[None]:
        raise NotImplementedError

    def send(self, upload: UploadFile, progress: Callable[[int], None]) -> Receipt:
        """Goes on from where an earlier attempt was cut. `progress` hears how many bytes are over there."""
        raise NotImplementedError

    def abandon(self, upload: UploadFile) -> None:
        """The file has changed, so what was sent of it will never be completed."""

    def exchange_corrections(self, name: str, recording: Path) -> list[Correction]:
        """Send a recording's corrections. Returns those over there, if people can correct there."""
        raise NotImplementedError

    def noted(self) -> dict[str, str]:
        """The recordings that have notes or corrections, each with a stamp that changes when they do."""
        return {}

    def notes(self, name: str) -> list[RecordingNote]:
        return []


def cause_of(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the server does not answer in time"
    if reason := getattr(error, "verify_message", None):
        return f"the server's certificate is not trusted ({reason.rstrip('.')}). Give its fingerprint or ca"
    if getattr(error, "library", None) == "SSL":
        return "the server and the url disagree about TLS"
    detail = getattr(error, "strerror", None)
    return f"the connection failed ({detail.lower()})" if detail else "the connection was cut"


def one_line(text: str, most: int = 300) -> str:
    """Another machine's words, made fit for a terminal."""
    return printable(text[:most], " ").strip() + "..." * (len(text) > most)
