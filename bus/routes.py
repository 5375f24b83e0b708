"""Routes for a lane's notices: straight to the readers on this node, and through the broker to the rest.

A reader asks for a lane with a subscription that no message matches, and that names its node and its own
socket. The broker passes that on to the publishers, and withdraws it when the reader is gone. So no route is
configured or stored, and one follows a reader that restarts or moves.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

_REQUEST = b"route/"


@dataclass(frozen=True)
class Place:
    """A process's node, and the private folder in which that node's processes have their sockets."""

    node: str
    process: str
    folder: Path

    @property
    def socket_id(self) -> str:
        """Short, since a socket's path is."""
        return sha256(self.process.encode()).hexdigest()[:8]

    def endpoint(self, socket_id: str) -> str:
        return f"ipc://{self.folder}/{socket_id}"


class Route(NamedTuple):
    """The `direct` endpoints that want a key's messages, and whether anybody wants them from the broker."""

    direct: frozenset[str] = frozenset()
    brokered: bool = False


def request(key: bytes, place: Place | None) -> bytes:
    """The subscription that asks for the messages of a key."""
    return _REQUEST + key + (f"{place.node}/{place.socket_id}".encode() if place else b"")


def route(key: bytes, subscriptions: Iterable[bytes], place: Place | None) -> Route:
    prefix, direct, brokered = _REQUEST + key, set(), False
    for subscription in subscriptions:
        if subscription.startswith(prefix):
            node, _, socket_id = subscription[len(prefix) :].decode(errors="replace").partition("/")
            if place and node == place.node and socket_id.isascii() and socket_id.isalnum():
                direct.add(place.endpoint(socket_id[:8]))
            else:
                brokered = True
    return Route(frozenset(direct), brokered)
