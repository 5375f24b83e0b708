"""The base of every service: its config, commands, status, and folder for its state."""

import inspect
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from threading import Thread
from typing import Any, TypeVar

from ..bus.calls import Call, Responder
from ..errors import CardiobusError
from . import plugins
from .config import checked
from .manifest import Program
from .process import Process, log
from .status import Status, StatusMessage

T = TypeVar("T")
U = TypeVar("U")


class Worker:
    """One program of a run, in a process of its own or beside others.

    A method `do_x(self, ...)` is the command `x`, with its arguments checked against the annotations.
    """

    def __init__(self, process: Process, program: Program) -> None:
        self.process, self.program, self.name = process, program, program.name
        self.data, self.manifest, self.config = process.data, process.manifest, process.manifest.config
        self.link, self.clock = process.link, process.link.clock
        self.on, self.every, self.post = process.on, process.every, process.post
        self.folder = self.data.state / program.name
        self.alarms: dict[str, str] = {}
        self._notes: deque[StatusMessage] = deque(maxlen=20)
        self.on("call", self.name, Responder(self.link, self._dispatch).answer)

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

    def after(self, first: Future[T], then: Callable[[T], U]) -> Future[U]:
        """For a command to return: once the background work is done, the loop does the rest."""
        outcome: Future[U] = Future()

        def finish() -> None:
            try:
                outcome.set_result(then(first.result()))
            except Exception as error:
                outcome.set_exception(error)

        first.add_done_callback(lambda _: self.post(finish))
        return outcome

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
