"""The gateway: the bus on one side, browsers and scripts on the other."""

from typing import Any

from ..folders import DataDir
from ..messages import Block, Stream
from ..runtime.manifest import Manifest, Program
from ..sink import Sink
from . import addresses
from .live.vitals import Vitals
from .settings import Settings


def check(settings: Settings) -> None:
    addresses.listen(settings).close()


class Gateway(Sink):
    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        self.settings = self.section("gateway", Settings)
        self._socket = addresses.listen(self.settings, self.memory.get("port"))
        self.memory["port"] = self._socket.getsockname()[1]
        self._url = addresses.url(self.settings, self.memory["port"])
        self._vitals: dict[str, Vitals] = {}

    def opened(self, stream: Stream) -> None:
        self._vitals[stream.id] = Vitals(
            stream, self.memory.setdefault("episodes", {}).setdefault(stream.id, [])
        )

    def heard(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        self._vitals[stream.id].hear(topic, block)

    def closed(self, stream: Stream) -> None:
        self._vitals.pop(stream.id, None)
        self.memory["episodes"].pop(stream.id, None)

    def describe(self) -> dict[str, Any]:
        readings = {id: vitals.reading() for id, vitals in self._vitals.items()}
        return {
            "url": self._url,
            "vitals": {id: {"bpm": r.bpm, "rhythm": r.rhythm} for id, r in readings.items()},
        }
