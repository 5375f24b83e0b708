"""The broker service. It also answers the other nodes' pings with the bus time."""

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
        config, data, manifest = self.config, self.data, self.manifest
        allowed = [*config.bus.allow, *(node.key for node in config.nodes.values() if node.key)]
        remote = manifest.network_address(data) if config.nodes else None
        self._broker = Broker(manifest.address(data), remote, allowed)
        self.on("ping", None, self._pong)
        self.every(1.0, self._report_refused_keys)

    def _pong(self, ping: Frame) -> None:
        self.link.notify("pong", ping.subject, Pong(body(ping, float), self.manifest.run))

    def _report_refused_keys(self) -> None:
        while self._broker.refused_keys:
            self.note(
                f'A client was turned away: its key "{self._broker.refused_keys.pop()}" is not in the config.'
            )

    def close(self) -> None:
        self._broker.close()
