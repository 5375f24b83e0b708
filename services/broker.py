"""The broker service. It also answers the other nodes' pings with the bus time."""

import errno
import ipaddress
import socket
from contextlib import suppress

from msgspec import Struct

from ..bus.broker import Broker
from ..bus.frame import Frame, body
from ..runtime.manifest import Program
from ..runtime.process import Process
from ..runtime.worker import Worker


class Pong(Struct, frozen=True):
    """The answer to a `ping` notice, which held `asked`. The frame's own `sent` is the bus time."""

    asked: float
    run: str


class BrokerWorker(Worker):
    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self._is_offline = bool(self.config.nodes) and not self._has_address()
        self._broker = self._open()
        self.every(1.0, self._join_network)
        self.on("ping", None, self._pong)
        self.every(1.0, self._report_refused_keys)

    def _open(self) -> Broker:
        config, data, manifest = self.config, self.data, self.manifest
        allowed = [*config.bus.allow, *(node.key for node in config.nodes.values() if node.key)]
        remote = manifest.network_address(data) if config.nodes and not self._is_offline else None
        return Broker(manifest.address(data), remote, allowed)

    def _has_address(self) -> bool:
        """What is no IP address at all is left for the broker to refuse."""
        with suppress(ValueError), socket.socket() as probe:
            try:
                probe.bind((str(ipaddress.ip_address(self._host)), 0))
            except OSError as error:
                return error.errno != errno.EADDRNOTAVAIL
        return True

    @property
    def _host(self) -> str:
        return self.config.nodes[self.config.broker_node].endpoint[0]

    def _join_network(self) -> None:
        """The broker has no state, so it can simply be made anew."""
        if self._is_offline and self._has_address():
            self._broker.close()
            self._is_offline = False
            self._broker = self._open()
            self.note(f"This machine now has its address {self._host}, and other nodes can join.", again=True)
        absent = self._is_offline and (
            f"This machine does not have the address {self._host}, so it runs alone until it gets it. "
            "Check the network, and the address in the config."
        )
        self.alarm("address", absent or None)

    def _pong(self, ping: Frame) -> None:
        self.link.notify("pong", ping.subject, Pong(body(ping, float), self.manifest.run))

    def _report_refused_keys(self) -> None:
        while self._broker.refused_keys:
            self.note(
                f'A client was turned away: its key "{self._broker.refused_keys.pop()}" is not in the config.'
            )

    def close(self) -> None:
        self._broker.close()
