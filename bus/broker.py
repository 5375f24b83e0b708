"""The broker: a stateless XSUB/XPUB proxy."""

import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TYPE_CHECKING

import zmq

from ..errors import CardiobusError
from .frame import MAX_BYTES
from .link import QUEUE_FRAMES, Address, keep_alive

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

_MOST_REPORTED = 20


class _KeyCheck:
    def __init__(self, allowed: Collection[str], on_refusal: Callable[[str], None]) -> None:
        self._allowed, self._on_refusal = {key.encode() for key in allowed}, on_refusal
        self._refused: set[bytes] = set()

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._allowed and key not in self._refused and len(self._refused) < _MOST_REPORTED:
            self._refused.add(key)
            self._on_refusal(key.decode())
        return key in self._allowed


class Broker:
    """Serves `local` in the clear and `remote`, if it has keys, over CURVE to the `allowed` keys alone."""

    def __init__(self, local: Address, remote: Address | None = None, allowed: Collection[str] = ()) -> None:
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._authenticator: ThreadAuthenticator | None = None
        self.refused_keys: list[str] = []
        """The keys that were turned away."""
        self._sockets = self._context.socket(zmq.XSUB), self._context.socket(zmq.XPUB)
        for socket in self._sockets:
            # A frame somewhat too large is counted by its readers; one far too large ends the connection.
            socket.hwm, socket.linger, socket.maxmsgsize = QUEUE_FRAMES, 0, 2 * MAX_BYTES
        self._bind(local)
        if remote:
            # Options hold for later binds only, so the local sockets stay as they are.
            self._secure(remote, allowed)
            self._bind(remote)
        self._thread = threading.Thread(target=self._forward, daemon=True)
        self._thread.start()

    def _secure(self, remote: Address, allowed: Collection[str]) -> None:
        for socket in self._sockets:
            keep_alive(socket)
        if remote.own_keys:
            from zmq.auth.thread import ThreadAuthenticator  # It loads asyncio, which takes 3 MB.

            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.start()
            self._authenticator.configure_curve_callback("*", _KeyCheck(allowed, self.refused_keys.append))
            for socket in self._sockets:
                socket.curve_secretkey, socket.curve_server = remote.own_keys.secret.encode(), True

    def _bind(self, address: Address) -> None:
        for socket, endpoint in zip(self._sockets, (address.inlet, address.outlet), strict=True):
            try:
                socket.bind(endpoint)
            except zmq.ZMQError as error:
                raise CardiobusError(
                    f"The bus cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}. "
                    "Give the node an address of this machine, with that port and the next one free."
                ) from error

    def _forward(self) -> None:
        with suppress(zmq.ContextTerminated):
            zmq.proxy(*self._sockets)
        for socket in self._sockets:
            socket.close()

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()
        self._thread.join()
