"""What every process has: a link, a pulse, a status, commands, and a folder for its state."""

import inspect
import logging
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, TypeVar

from ..bus.calls import Call, Responder
from ..bus.clock import Clock, Line
from ..bus.event_loop import EventLoop
from ..bus.frame import Frame, body
from ..bus.link import Link
from ..errors import CardiobusError
from . import plugins
from .config import checked
from .data_dir import DataDir
from .manifest import Manifest, Program
from .status import Status, StatusMessage

T = TypeVar("T")
HEARTBEAT_S = 0.5
log = logging.getLogger("cardiobus")


class Process(EventLoop):
    """A method `do_x(self, ...)` is the command `x`, with its arguments checked against the annotations."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(Link(manifest.address(data), Clock(manifest.anchor)))
        self.data, self.manifest, self.program = data, manifest, program
        self.config, self.name, self.clock = manifest.config, program.name, self.link.clock
        self.folder = data.state / program.name
        self.alarms: dict[str, str] = {}
        self._notes: deque[StatusMessage] = deque(maxlen=20)
        self.on("call", self.name, Responder(self.link, self._dispatch).answer)
        self.on("clock", manifest.node, self._align)
        self.on("hello", None, self._on_hello)
        self.every(HEARTBEAT_S, self._heartbeat)
        self._hello_timer = self.every(0.05, lambda: self.link.notify("hello", self.name, None))

    def section(self, name: str, kind: type[T]) -> T:
        """A section of the config, as its `Settings`."""
        return checked(self.config.settings.get(name, {}), kind, f"[{name}]")

    def plugin(self, name: str) -> str:
        """What a name from the network stands for. Only the config can make it a `module:Class`."""
        if not plugins.is_plain(name):
            raise CardiobusError(
                f"{name} cannot be loaded into a running system. Name it under [plugins] in the config, "
                "or install it with an entry point, and use that name."
            )
        return self.config.plugins.get(name, name)

    def note(self, text: str, again: bool = False) -> None:
        """Tell the user something, once unless it can be news `again`. Safe from any thread."""
        if again or all(text != note.text for note in list(self._notes)):
            self._notes.append(StatusMessage(text, self.clock.now() if again else None))
            log.info(text)

    def alarm(self, key: str, text: str | None) -> None:
        """Show a fault for as long as it lasts; None clears it."""
        if text is None:
            self.alarms.pop(key, None)
        elif self.alarms.get(key) != text:
            self.alarms[key] = text
            log.warning(text)

    def status(self) -> Status:
        return Status(
            service=self.program.service,
            name=self.name,
            node=self.manifest.node,
            pid=os.getpid(),
            state="running",
            clock_offset_s=round(self.clock.now() - time.time(), 6),
            clock_drift_ppm=round(1e6 * self.clock.offset.slope, 1),
            dropped=dict(self.link.dropped),
            notes=list(self._notes),
            alarms=list(self.alarms.values()),
            info=self.describe(),
        )

    def do_status(self) -> Status:
        return self.status()

    def describe(self) -> dict[str, Any]:
        """The service's own part of its status."""
        return {}

    def on_hello(self) -> None:
        """A process, perhaps this one, has just reached the broker."""

    def close(self) -> None:
        """The loop has ended on a signal. It may be a restart, so leave streams ready to go on."""

    def _on_hello(self, frame: Frame) -> None:
        if frame.subject == self.name:
            self._hello_timer.due = float("inf")
        self.link.notify("status", self.name, self.status())
        self.on_hello()

    def _heartbeat(self) -> None:
        # The watchdog reads a file's time, not the bus: a dead broker must not make everyone look hung.
        with suppress(OSError):
            (self.data.run / f"{self.name}.pulse").touch()
        self.link.notify("status", self.name, self.status())

    def _align(self, frame: Frame) -> None:
        self.clock.offset = body(frame, Line)

    def _dispatch(self, call: Call) -> Any:
        command = getattr(self, f"do_{call.command}", None)
        if command is None:
            raise CardiobusError(f"{self.name} has no command {call.command!r}.")
        return invoke(command, call.arguments, call.command)


def invoke(command: Callable[..., T], arguments: Mapping[str, Any], name: str) -> T:
    """Call a function with arguments from outside, each checked against its annotation."""
    signature = inspect.signature(command, eval_str=True)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise CardiobusError(f"{name}: {error}. It takes: {', '.join(signature.parameters)}.") from None
    kinds = {key: parameter.annotation for key, parameter in signature.parameters.items()}
    return command(**{key: checked(value, kinds.get(key, Any), key) for key, value in arguments.items()})


def in_background(work: Callable[[], T]) -> Future[T]:
    """Slow work for a command to return, in a thread that never keeps the process from ending."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException:
            outcome.set_exception(sys.exception())

    Thread(target=run, daemon=True).start()
    return outcome
