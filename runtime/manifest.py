"""The manifest of a run: its config, and the programs that each node keeps running."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self
from zlib import crc32

import msgspec
from msgspec import Struct

from ..atomic import replacing
from ..bus import keys
from ..bus.clock import Clock
from ..bus.link import Address, Link
from ..errors import CardiobusError
from .config import Config, Source
from .data_dir import DataDir
from .run_lock import is_running
from .service import DeclaredStage
from .service_table import SERVICES, add_stages
from .wiring import inputs_of

if TYPE_CHECKING:  # The broker and `run` do without numpy.
    from .messages import Stream


class Program(Struct, frozen=True):
    """One running service. Its name is its service's, with a number for each further source or shard.

    `shares` names the process that it shares with other programs, if it does. One that is `idle` has no
    process until a signal with its channel appears.
    """

    name: str
    service: str
    node: str
    shard: int = 0
    source: Source | None = None
    shares: str | None = None
    idle: bool = False

    @property
    def process(self) -> str:
        return self.shares or self.name

    @property
    def is_movable(self) -> bool:
        return SERVICES[self.service].movable and not self.shares


class Manifest(Struct):
    """One run, as one of its nodes sees it.

    `anchor` turns the monotonic clock into Unix time; `folder` is the config's.

    With several nodes, `digest` holds checksums of the config as its file has it, without any flags.
    """

    run: str
    node: str
    anchor: float
    folder: str
    config: Config
    programs: list[Program]
    digest: dict[str, int] = {}

    @property
    def settings_epoch(self) -> str:
        """Live changes last while this does: for a run or, with several nodes, until the config changes."""
        return str(crc32(msgspec.json.encode(self.digest, order="sorted"))) if self.digest else self.run

    @staticmethod
    def path(data: DataDir) -> Path:
        return data.run / "manifest.json"

    @classmethod
    def read(cls, data: DataDir) -> Self:
        try:
            manifest = msgspec.json.decode(cls.path(data).read_bytes(), type=cls)
        except (OSError, ValueError):
            raise not_running(data) from None
        add_stages(DeclaredStage.rows(manifest.config.stages))
        return manifest

    def write(self, data: DataDir) -> None:
        with replacing(self.path(data)) as temporary:
            temporary.write_bytes(msgspec.json.encode(self))

    def enter(self) -> None:
        """Make relative paths and plug-in modules start from the config's folder."""
        sys.path.append(self.folder)
        with suppress(OSError):
            os.chdir(self.folder)

    @property
    def local(self) -> list[Program]:
        return [program for program in self.programs if program.node == self.node]

    @property
    def processes(self) -> list[str]:
        """Those of this node."""
        return list(dict.fromkeys(program.process for program in self.local if not program.idle))

    def held_by(self, process: str) -> list[Program]:
        return [program for program in self.local if program.process == process]

    def readers_of(self, stream: "Stream", topic: str | None = None) -> list[Program]:
        """The programs that must get all of a stream, or of one of its topics."""
        return [
            program
            for program in self.programs
            if SERVICES[program.service].applies_backpressure
            and (topics := topics_read(self.config, program, stream))
            and topic in (None, *topics)
        ]

    def address(self, data: DataDir) -> Address:
        """How this node's processes reach the broker."""
        if self.node == self.config.broker_node:
            return Address(f"ipc://{data.sockets}/in", f"ipc://{data.sockets}/out")
        return self.network_address(data)

    def network_address(self, data: DataDir) -> Address:
        hub = self.config.nodes[self.config.broker_node]
        host, port = hub.endpoint
        own = keys.load(data.keys) if hub.key else None
        return Address(f"tcp://{host}:{port}", f"tcp://{host}:{port + 1}", hub.key, own)


def topics_read(config: Config, program: Program, stream: "Stream") -> tuple[str, ...]:
    """What a process reads of a stream: nothing if another shard has the subject."""
    if crc32(stream.subject.encode()) % config.shards.get(program.service, 1) != program.shard:
        return ()
    return inputs_of(SERVICES[program.service], stream.signal)


def not_running(data: DataDir) -> CardiobusError:
    return CardiobusError(
        f"cardiobus is not running in {data.root}. Start it with `cardiobus run`, or give its --data-dir."
    )


def open_link(data: DataDir) -> Link:
    if not is_running(data):
        raise not_running(data)
    manifest = Manifest.read(data)
    return Link(manifest.address(data), Clock(manifest.anchor))
