"""The run that a data folder holds: its config, and the processes that this node has to keep alive."""

import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self
from zlib import crc32

import msgspec
from msgspec import Struct

from ...bus import keys
from ...bus.link import Address
from ...errors import CardiobusError
from ..config import Config, Source
from ..folders import DataDir
from ..messages import Stream
from ..table import SERVICES


class Program(Struct, frozen=True):
    """One process. Its name is its service's, with a number for each further source or shard."""

    name: str
    service: str
    node: str
    shard: int = 0
    source: Source | None = None


class Manifest(Struct):
    """`anchor` turns the monotonic clock into Unix time; `folder` is the config's."""

    run: str
    node: str
    anchor: float
    folder: str
    config: Config
    programs: list[Program]

    @classmethod
    def read(cls, data: DataDir) -> Self:
        try:
            return msgspec.json.decode((data.run / "manifest.json").read_bytes(), type=cls)
        except (OSError, ValueError):
            raise not_running(data) from None

    def write(self, data: DataDir) -> None:
        draft = data.run / "manifest.draft"
        draft.write_bytes(msgspec.json.encode(self))
        os.replace(draft, data.run / "manifest.json")

    def enter(self) -> None:
        """Make relative paths and plug-in modules start from the config's folder."""
        sys.path.append(self.folder)
        with suppress(OSError):
            os.chdir(self.folder)

    @property
    def local(self) -> list[Program]:
        return [program for program in self.programs if program.node == self.node]

    def address(self, data: DataDir) -> Address:
        """How this node's processes reach the broker."""
        if self.node == self.config.hub:
            return Address(f"ipc://{data.sockets}/in", f"ipc://{data.sockets}/out")
        return self.network_address(data)

    def network_address(self, data: DataDir) -> Address:
        hub = self.config.nodes[self.config.hub]
        host, port = hub.endpoint
        own = keys.load(data.keys) if hub.key else None
        return Address(f"tcp://{host}:{port}", f"tcp://{host}:{port + 1}", hub.key, own)


def topics_read(config: Config, program: Program, stream: Stream) -> tuple[str, ...]:
    """What a process reads of a stream: nothing if another shard has the subject."""
    if crc32(stream.subject.encode()) % config.shards.get(program.service, 1) != program.shard:
        return ()
    return SERVICES[program.service].reads.get(stream.signal.kind, ())


def not_running(data: DataDir) -> CardiobusError:
    return CardiobusError(
        f"cardiobus is not running in {data.root}. Start it with `cardiobus run`, or give its --data-dir."
    )


@contextmanager
def _turnstile(data: DataDir) -> Iterator[None]:
    with open(data.run / "turnstile", "a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _is_free(lock: int) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def joining(data: DataDir) -> Iterator[bool]:
    """Count this process among the folder's for as long as it lives. True if it is the first.

    Nobody else gets in during the `with` block, so the first can write the manifest there. The
    kernel keeps the count, as locks on one file: no crash leaves a stale one.
    """
    with _turnstile(data):
        lock = os.open(data.run / "lock", os.O_CREAT | os.O_RDWR, 0o600)
        first = _is_free(lock)
        fcntl.flock(lock, fcntl.LOCK_SH)
        yield first


def is_running(data: DataDir) -> bool:
    if not (data.run / "lock").exists():
        return False
    with _turnstile(data), open(data.run / "lock") as lock:
        return not _is_free(lock.fileno())
