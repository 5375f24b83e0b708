"""A private line to one other process: a msgpack request, then its reply."""

from collections.abc import Callable
from typing import Any

import zmq

from .frame import MAX_BYTES, decode, encode

MAX_REPLY_BYTES = 2 * MAX_BYTES


class Requester:
    """Binds, and the other process connects. Any thread may use it, one at a time."""

    def __init__(self, endpoint: str) -> None:
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
        self._socket.setsockopt(zmq.LINGER, 0)
        self._socket.setsockopt(zmq.MAXMSGSIZE, MAX_REPLY_BYTES)
        self._socket.bind(endpoint)

    def send(self, request: Any, timeout: float) -> bool:
        """False if nobody has connected by then."""
        if is_connected := bool(self._socket.poll(round(1000 * timeout), zmq.POLLOUT)):
            self._socket.send(encode(request))
        return is_connected

    def receive(self, timeout: float) -> bytes | None:
        return self._socket.recv_multipart()[0] if self._socket.poll(round(1000 * timeout)) else None

    def close(self) -> None:
        self._socket.close()


def serve_requests(endpoint: str, answer: Callable[[dict[str, Any]], Any]) -> None:
    """The other end. It never returns."""
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REP)
    socket.connect(endpoint)
    while True:
        socket.send(encode(answer(decode(socket.recv(), dict[str, Any]))))
