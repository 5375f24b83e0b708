"""Another machine's gateway. No proxy is used and no redirect followed: the token goes to one server."""

import http.client
import ssl
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar
from urllib.parse import SplitResult, quote

import msgspec

from ....formats.library.entries import RecordingNote
from ....formats.recording import corrections
from ....formats.recording.corrections import Correction
from ..protocol import CORRECTIONS, NOTES, UPLOADS, Offer, Progress
from .target import (
    BLOCK_BYTES,
    CONNECT_S,
    TIMEOUT_S,
    Receipt,
    Refused,
    Target,
    Unreachable,
    UploadFile,
    cause_of,
    one_line,
)
from .tls import TlsTrust

T = TypeVar("T")
PIECE_BYTES = 8 << 20
MAX_ANSWER_BYTES = 64 << 20
PACE_S = 0.025
"""Before each request, so that a long queue of short recordings keeps to the gateway's rate limit."""

_FINAL = (HTTPStatus.BAD_REQUEST, HTTPStatus.FORBIDDEN, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)


class _Connection(http.client.HTTPConnection):
    def __init__(self, host: str, port: int | None, trust: TlsTrust | None) -> None:
        self.default_port = http.client.HTTPS_PORT if trust else http.client.HTTP_PORT
        super().__init__(host, port or self.default_port, CONNECT_S)
        self._trust = trust

    def connect(self) -> None:
        super().connect()
        if self._trust:
            self.sock = self._trust.context.wrap_socket(self.sock, server_hostname=self.host)
            self._trust.check(self.sock)
        self.sock.settimeout(TIMEOUT_S)


class GatewayTarget(Target):
    keeps_notes = True
    _connection: _Connection

    def __init__(self, url: SplitResult, trust: TlsTrust | None, token: str) -> None:
        super().__init__(url, trust)
        self._token = token

    @contextmanager
    def connected(self) -> Iterator[None]:
        try:
            self._connection = _Connection(self.host, self.url.port, self.trust)
            with closing(self._connection):
                self._connection.connect()  # Before any file is hashed for it.
                yield
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise Unreachable(cause_of(error)) from None

    def send(self, upload: UploadFile, progress: Callable[[int], None]) -> Receipt:
        route, offer = f"{UPLOADS}/{upload.sha256}", msgspec.json.encode(Offer(upload.subject, upload.size))
        state = self._ask("PUT", route, Progress, [offer], len(offer), "application/json")
        while state.name is None:
            start = state.received
            size = max(0, min(PIECE_BYTES, upload.size - start))
            piece = _piece(upload, start, size, progress)
            state = self._ask("PATCH", f"{route}?offset={start}", Progress, piece, size)
            if state.name is None and state.received <= start:
                raise Unreachable("the receiver does not take what is sent")
        return Receipt(state.name)

    def exchange_corrections(self, name: str, recording: Path) -> list[Correction]:
        ours, route = (
            msgspec.json.encode(corrections.read(recording)),
            f"{CORRECTIONS}/{quote(name, safe='')}",
        )
        return self._ask("PUT", route, list[Correction], [ours], len(ours), "application/json")

    def noted(self) -> dict[str, str]:
        return self._ask("GET", NOTES, dict[str, str])

    def notes(self, name: str) -> list[RecordingNote]:
        return self._ask("GET", f"{NOTES}/{quote(name, safe='')}", list[RecordingNote])

    def _ask(
        self,
        method: str,
        route: str,
        kind: type[T],
        body: Iterable[bytes] | None = None,
        size: int = 0,
        form: str = "application/octet-stream",
    ) -> T:
        headers = {"Authorization": f"Bearer {self._token}"}
        if body is not None:
            headers |= {"Content-Length": str(size), "Content-Type": form}
        time.sleep(PACE_S)
        if self._connection.sock is None:
            self._connection.connect()
        # A receiver that refuses in mid-piece hangs up. Its answer may still be there to read.
        with suppress(BrokenPipeError, ConnectionResetError, ssl.SSLEOFError):
            self._connection.request(method, self.url.path.rstrip("/") + route, body, headers)
        response = self._connection.getresponse()
        answer = response.read(MAX_ANSWER_BYTES)
        try:
            if response.status == HTTPStatus.OK:
                return msgspec.json.decode(answer, type=kind)
            complaint = one_line(msgspec.json.decode(answer, type=dict[str, str])["error"]).rstrip(".")
        except (msgspec.DecodeError, KeyError):
            raise Unreachable(f"the answer (HTTP {response.status}) is not a cardiobus gateway's") from None
        self._connection.close()
        # Release 0.1.0 knows no corrections, which must not hold up the recordings that wait.
        unknown = response.status == HTTPStatus.NOT_FOUND and route.startswith(CORRECTIONS)
        raise (Refused if response.status in _FINAL or unknown else Unreachable)(
            f"the receiver says: {complaint}"
        )


def _piece(upload: UploadFile, start: int, size: int, progress: Callable[[int], None]) -> Iterator[bytes]:
    with upload.path.open("rb") as file:
        file.seek(start)
        while left := start + size - file.tell():
            if not (block := file.read(min(left, BLOCK_BYTES))):
                raise Unreachable(f"{upload.path.name} changed while it was being sent")
            yield block
            progress(file.tell())
