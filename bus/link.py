"""A process's sockets: two to the broker, and one to the readers on its own node."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import zmq

from .clock import Clock
from .frame import NOTICE, BadFrame, Frame, key, pack, unpack
from .keys import KeyPair
from .routes import Place, Route, request, route

QUEUE_FRAMES = 2000
"""ZeroMQ's bound on each queue. What it drops beyond that is resent from the publisher's journal."""

_BATCH = 256
_SUBSCRIPTIONS_S, _PILE_UP_S = 0.1, 60.0
"""Subscriptions are read so often by a link that asks about them, and by one that does not."""
# Plain numbers: arithmetic on pyzmq's enums costs more than sending does.
_NOBLOCK, _POLLIN = int(zmq.NOBLOCK), int(zmq.POLLIN)


@dataclass(frozen=True)
class Address:
    """Where frames go into the broker and come out of it; over CURVE if the broker has a key."""

    inlet: str
    outlet: str
    broker_key: str | None = None
    own_keys: KeyPair | None = None


def keep_alive(socket: zmq.Socket[bytes]) -> None:
    """Make a TCP socket notice a dead peer within seconds, and find it again as soon as it is back."""
    socket.heartbeat_ivl, socket.heartbeat_timeout = 1000, 5000
    socket.connect_timeout, socket.handshake_ivl = 2000, 5000


class Link:
    """Belongs to one thread. `dropped` counts the frames that could not be read, by their fault."""

    def __init__(self, address: Address, clock: Clock | None = None, place: Place | None = None) -> None:
        self.clock = clock or Clock()
        self.dropped: Counter[str] = Counter()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._out = self._connect(zmq.XPUB, address.inlet, address)
        self._in = self._connect(zmq.SUB, address.outlet, address)
        self._polled: list[tuple[Any, int]] = [(self._in, _POLLIN)]
        self._subscriptions_read = 0.0
        self._prefixes: set[bytes] = set()
        self._wanted: dict[bytes, bool] = {}
        self._routes: dict[bytes, Route] = {}
        self._place, self._is_bound = place, False
        self._direct: zmq.Socket[bytes] | None = None
        self._connected: set[str] = set()

    def _socket(self, kind: int) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        socket.hwm, socket.reconnect_ivl, socket.linger = QUEUE_FRAMES, 50, 200
        return socket

    def _connect(self, kind: int, endpoint: str, address: Address) -> zmq.Socket[bytes]:
        socket = self._socket(kind)
        if endpoint.startswith("tcp"):
            keep_alive(socket)
        if address.broker_key and address.own_keys:
            socket.curve_serverkey = address.broker_key.encode()
            socket.curve_publickey = address.own_keys.public.encode()
            socket.curve_secretkey = address.own_keys.secret.encode()
        socket.connect(endpoint)
        return socket

    def subscribe(self, topic: str, subject: str | None = None) -> None:
        self._in.subscribe(key(topic, subject))

    def unsubscribe(self, topic: str, subject: str | None = None) -> None:
        self._in.unsubscribe(key(topic, subject))

    def request_route(self, lane: str, topic: str) -> None:
        """Have publishers send a lane's notices our way. Subscribing to the lane lets them in."""
        if self._place and not self._is_bound:
            self._in.bind(self._place.endpoint(self._place.socket_id))
            self._is_bound = True
        self._in.subscribe(request(key(lane, topic), self._place))

    def withdraw_route(self, lane: str, topic: str) -> None:
        self._in.unsubscribe(request(key(lane, topic), self._place))

    def route(self, prefix: bytes) -> Route:
        if time.monotonic() - self._subscriptions_read > _SUBSCRIPTIONS_S:
            self._read_subscriptions()
        return self._routes[prefix] if prefix in self._routes else self._find_route(prefix)

    def send_along(self, way: Route, message: bytes) -> None:
        if way.direct and self._direct:
            self._direct.send(message)
        if way.brokered:
            self._out.send(message)

    def is_wanted(self, prefix: bytes) -> bool:
        """Whether anybody subscribes to messages that begin so. The broker passes subscriptions on to us."""
        if time.monotonic() - self._subscriptions_read > _SUBSCRIPTIONS_S:
            self._read_subscriptions()
        if prefix not in self._wanted:
            self._wanted[prefix] = any(prefix.startswith(p) or p.startswith(prefix) for p in self._prefixes)
        return self._wanted[prefix]

    def send(self, message: bytes) -> None:
        self._out.send(message)

    def notify(self, topic: str, subject: str, body: Any) -> None:
        """Send a notice: a frame that is lost if nobody is listening."""
        if time.monotonic() - self._subscriptions_read > _PILE_UP_S:
            self._read_subscriptions()
        self._out.send(pack(topic, subject, "", NOTICE, self.clock.now(), body))

    def wake_on(self, descriptor: int) -> None:
        """End the wait of `receive` also when this file descriptor is readable."""
        self._polled.append((descriptor, _POLLIN))

    def receive(self, timeout: float) -> Iterator[Frame]:
        """The frames that are there, having waited at most `timeout` seconds for the first."""
        ready = zmq.zmq_poll(self._polled, int(max(0.0, timeout) * 1000 + 0.999))
        if not ready or ready[0][0] is not self._in:
            return
        for count in range(_BATCH):
            # Mostly there is one frame, and asking for more is cheaper than being refused.
            if count == 1 and not zmq.zmq_poll(self._polled[:1], 0):
                return
            try:
                yield unpack(self._in.recv(_NOBLOCK))
            except zmq.Again:
                return
            except BadFrame as fault:
                self.dropped[str(fault)] += 1

    def _read_subscriptions(self) -> None:
        self._subscriptions_read, has_changed = time.monotonic(), False
        while zmq.zmq_poll([(self._out, _POLLIN)], 0):
            message = self._out.recv(_NOBLOCK)
            (self._prefixes.add if message[:1] == b"\1" else self._prefixes.discard)(message[1:])
            self._wanted.clear()
            has_changed = True
        for prefix in self._routes if has_changed else ():
            self._find_route(prefix)

    def _find_route(self, prefix: bytes) -> Route:
        self._routes[prefix] = route(prefix, self._prefixes, self._place)
        wanted = {endpoint for each in self._routes.values() for endpoint in each.direct}
        if wanted != self._connected:
            self._direct = self._direct or self._socket(zmq.PUB)
            for endpoint in wanted - self._connected:
                self._direct.connect(endpoint)
            for endpoint in self._connected - wanted:
                self._direct.disconnect(endpoint)
            self._connected = wanted
        return self._routes[prefix]

    def close(self) -> None:
        self._in.close(linger=0)
        self._out.close()
        if self._direct:
            self._direct.close()
        self._context.term()
