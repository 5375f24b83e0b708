"""One process of a run: its link, event loop and heartbeat, shared by the workers that it holds."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeVar
from zlib import crc32

from ..bus.clock import Clock, Line
from ..bus.event_loop import BETWEEN_TICKS_S, EventLoop, Timer
from ..bus.frame import Frame, body
from ..bus.link import Link
from ..bus.routes import Place
from .data_dir import DataDir
from .manifest import Manifest, Program
from .status import Status

T = TypeVar("T")
HEARTBEAT_S = 1.0
_TICK_S = 0.02
log = logging.getLogger("cardiobus")


class WorkerLike(Protocol):
    """What a process needs of a worker."""

    program: Program

    def status(self) -> Status: ...

    def on_hello(self) -> None: ...

    def close(self) -> None: ...


class Process(EventLoop):
    """The event loop of one process, and the workers in it.

    Workers consume what has come only at the end of a turn of the loop. So a worker takes all that is
    waiting at once, and one that has fallen behind spends less time on each block.
    """

    def __init__(self, data: DataDir, manifest: Manifest, name: str) -> None:
        place = Place(manifest.node, name, data.sockets)
        super().__init__(Link(manifest.address(data), Clock(manifest.anchor), place))
        self.data, self.manifest, self.name = data, manifest, name
        self.workers: list[WorkerLike] = []
        self.local_readers: dict[str, list[Callable[[str, str, list[Any]], None]]] = {}
        """By topic, those that are offered its spans, with the lane and the topic."""
        self.pause_s = 0.0
        """How long to let frames gather after a turn: waking costs more than reading."""
        self.is_busy = False
        """Set by a worker during a turn, to go on without the pause."""
        self._shared: dict[Callable[[Process], Any], Any] = {}
        self._pending: dict[Callable[[], object], None] = {}
        self._heartbeat_file = str(data.run / f"{name}.pulse")
        self.on("clock", manifest.node, self._set_clock)
        self.on("hello", None, self._on_hello)
        self.every(min(HEARTBEAT_S, manifest.config.bus.hang_s / 3), self._heartbeat)
        self._hello_timer = self.every(0.05, self.say_hello)

    def shared(self, build: "Callable[[Process], T]") -> T:
        """The one object of a kind that all workers of the process use."""
        if build not in self._shared:
            self._shared[build] = build(self)
        found: T = self._shared[build]
        return found

    def every_in_turn(self, period: float, work: Callable[[], object]) -> Timer:
        """For work that grows with the subjects. Done by all processes at once, it would hold up a tick."""
        turn = crc32(f"{self.name} {len(self.timers)}".encode()) % round(period / _TICK_S)
        return self.every(period, work, BETWEEN_TICKS_S + turn * _TICK_S)

    def deliver(self, lane: str, topic: str, spans: list[Any]) -> None:
        """Hand spans to the readers in this process, which the broker is spared."""
        for reader in self.local_readers.get(topic, ()):
            reader(lane, topic, spans)

    def soon(self, work: Callable[[], object]) -> None:
        """Do this once at the end of the turn, however often it is asked for until then."""
        self._pending[work] = None

    def turn(self) -> None:
        self.is_busy = False
        super().turn()
        while pending := self._pending:
            work = next(iter(pending))
            del pending[work]
            work()
        if self.pause_s and not self.is_busy:
            # The pause ends between two ticks, when no beat is under way.
            time.sleep(self.pause_s - (time.monotonic() - BETWEEN_TICKS_S) % _TICK_S)

    def say_hello(self) -> None:
        """Have every process report its status, and every source its streams."""
        self.link.notify("hello", self.name, None)

    def report(self) -> None:
        self.link.notify("status", self.name, [worker.status() for worker in self.workers])

    def drop(self, name: str) -> None:
        """End one worker, and leave the others running."""
        self.workers = [worker for worker in self.workers if worker.program.name != name]
        del self.handlers["call", name]
        self.link.unsubscribe("call", name)

    def close(self) -> None:
        for worker in self.workers:
            worker.close()
        self.link.close()

    def _on_hello(self, frame: Frame) -> None:
        if frame.subject == self.name:
            self._hello_timer.due = float("inf")
        self.report()
        for worker in self.workers:
            worker.on_hello()

    def _heartbeat(self) -> None:
        # The watchdog reads a file's time, not the bus: a dead broker must not make everyone look hung.
        with suppress(OSError):
            os.utime(self._heartbeat_file)
        self.report()

    def _set_clock(self, frame: Frame) -> None:
        self.link.clock.offset = body(frame, Line)
