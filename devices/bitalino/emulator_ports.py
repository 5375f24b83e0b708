"""Where the emulator listens. Like a radio, a port drops what its client is too slow to take."""

import contextlib
import os
import select
import socket
import tty
from typing import Protocol

from ...errors import CardiobusError


class Port(Protocol):
    address: str

    def receive(self, timeout: float) -> bytes: ...

    def send(self, data: bytes) -> None: ...

    def hang_up(self) -> None: ...

    def close(self) -> None: ...


class TcpPort:
    """Serves one client at a time."""

    def __init__(self, host: str = "127.0.0.1", port: int = 0) -> None:
        try:
            self._listener = socket.create_server((host, port))
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
            raise CardiobusError(
                f"Cannot listen on {host}:{port} ({reason}). Choose another --port or --host."
            ) from error
        self._client: socket.socket | None = None
        self.address = f"{host}:{self._listener.getsockname()[1]}"

    def receive(self, timeout: float) -> bytes:
        if not select.select([self._client or self._listener], [], [], timeout)[0]:
            return b""
        if self._client is None:
            self._client, _ = self._listener.accept()
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        if data := self._client.recv(256):
            return data
        raise ConnectionError("the client hung up")

    def send(self, data: bytes) -> None:
        if self._client and data:
            with contextlib.suppress(BlockingIOError):
                self._client.send(data)

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


class PtyPort:
    """A pseudo-terminal, which programs open as a serial port."""

    def __init__(self) -> None:
        # Our copy of the client's end keeps the terminal alive between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.address = os.ttyname(self._theirs)

    def receive(self, timeout: float) -> bytes:
        return os.read(self._ours, 256) if select.select([self._ours], [], [], timeout)[0] else b""

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._ours, data)

    def hang_up(self) -> None:
        """A serial line has no connection to end."""

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
