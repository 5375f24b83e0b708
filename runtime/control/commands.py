"""The commands. Where one takes a `subject`, None means all."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, Self

import msgspec

from ...errors import CardiobusError
from ..config import Speed
from ..config_errors import unknown_key
from ..data_dir import DataDir
from ..manifest import Manifest
from ..service_table import STAGES
from ..status import Status
from ..status_table import node_process
from ..worker import invoke
from . import audit, swapping
from .process_calls import ProcessCalls

QUERIES = ("status", "choices")
COMMANDS = (
    *QUERIES,
    *("start", "stop", "record", "speed", "mark", "add", "remove"),
    *("sound", "volume", "set", "swap", "shadow", "restart", "move"),
)
_SOUND = ("sound", "sonifier")


class Control:
    """The commands for a running instance, as methods.

    Belongs to one thread. `who` is what the log of changes names as their author.
    """

    def __init__(self, data: DataDir, who: str) -> None:
        self._data, self._who = data, who
        self._calls = ProcessCalls(data)

    def perform(self, command: str, arguments: Mapping[str, Any]) -> Any:
        """Check, carry out and log a command from outside. The result is plain data."""
        if command not in COMMANDS:
            raise CardiobusError(unknown_key(command, [*COMMANDS]).replace("key", "command"))
        failure = None
        try:
            return msgspec.to_builtins(invoke(getattr(self, command), arguments, command))
        except CardiobusError as error:
            failure = str(error)
            raise
        finally:
            if command not in QUERIES:
                audit.note(self._data, self._who, command, arguments, failure)

    def status(self) -> list[Status]:
        return self._calls.poll_status().rows()

    def choices(self, service: str) -> list[str]:
        """The names that `swap` takes for a service."""
        names: list[str] = self._calls.call(self._swappable(service), "choices")
        return names

    def start(self, subject: str | None = None) -> None:
        """Acquire again after `stop`, into a new recording."""
        for source in self._calls.sources(subject):
            if subject or source.info["mode"] != "ended":
                self._calls.call(source.name, "start")

    def stop(self, subject: str | None = None) -> None:
        """Stop acquiring and close the recording. The services stay up."""
        for source in self._calls.sources(subject):
            self._calls.call(source.name, "stop")

    def record(self, on: bool, subject: str | None = None) -> None:
        self._calls.sources(subject)
        for recorder in self._calls.processes("recorder"):
            self._calls.call(recorder.name, "record", on=on, subject=subject)

    def speed(self, speed: Speed, subject: str | None = None) -> None:
        sources = self._calls.sources(subject)
        for source in [source for source in sources if not source.info["sensor"]] or sources:
            self._calls.call(source.name, "speed", speed=speed)

    def mark(self, text: str, subject: str | None = None) -> list[dict[str, Any]]:
        sources = self._calls.sources(subject)
        at = self._calls.bus_time()
        if not sources:
            raise CardiobusError("There is no signal to mark. Add a source first.")
        return [
            {"subject": source.info["subject"], "t": self._calls.call(source.name, "mark", text=text, at=at)}
            for source in [source for source in sources if source.info["stream"]] or sources
        ]

    def add(
        self,
        input: str,
        subject: str | None = None,
        node: str | None = None,
        speed: Speed = 1.0,
        start: float = 0.0,
        duration: float | None = None,
        channel: int | str | None = None,
        rate: float | None = None,
        kind: Literal["ecg", "pcg", "ppg", "resp", "rr"] | None = None,
        name: str | None = None,
        species: str | None = None,
    ) -> str:
        """Start a further source, by default on this node. Returns its subject."""
        node = node or Manifest.read(self._data).node
        source = {"input": input, "subject": subject, "node": node, "speed": speed, "start": start}
        source |= {"duration": duration, "channel": channel, "rate": rate, "kind": kind}
        source |= {"name": name, "species": species}
        return str(self._calls.call(self._supervisor_of(node), "add", source=source))

    def remove(self, subject: str) -> None:
        """End a subject's sources, which leave once the stages have drained."""
        for source in self._calls.sources(subject):
            self._calls.call(self._supervisor_of(source.node), "remove", name=source.name)

    def sound(self, name: str, subject: str | None = None) -> Any:
        return self.set("sound", {"design": name}, subject)

    def volume(self, volume: float, subject: str | None = None) -> Any:
        return self.set("sound", {"volume": volume}, subject)

    def swap(self, service: str, name: str, subject: str | None = None) -> Any:
        return self.set(service, {"design" if service in _SOUND else "algorithm": name}, subject)

    def shadow(self, name: str | None = None, subject: str | None = None) -> Any:
        """Run a second detector beside the first; no name ends that."""
        return self.set("detector", {"shadow": name}, subject)

    def set(self, service: str, changes: dict[str, Any], subject: str | None = None) -> Any:
        """Change the settings of a stage or of the sound. The recording notes it."""
        if self._swappable(service) in STAGES:
            return swapping.swap(self._calls, service, changes, subject)
        sources = self._calls.sources(subject)
        settings = self._calls.call_within(
            swapping.TRIAL_S, "sonifier", "set", changes=changes, subject=subject
        )
        for source in sources:
            with suppress(CardiobusError):  # A source that is stopped has no recording to note it in.
                self._calls.call(source.name, "note_setting", service="sound", changes=changes)
        return settings

    def restart(self, service: str) -> None:
        rows = {row.name: row for row in self.status()}
        if service not in rows:
            raise CardiobusError(f"There is no service {service!r}. The services are: {', '.join(rows)}.")
        self._calls.call(self._supervisor_of(rows[service].node), "restart", name=service)

    def move(self, service: str, node: str) -> None:
        swapping.move(self._calls, service, node)

    def _swappable(self, service: str) -> str:
        if service not in (*STAGES, *_SOUND):
            raise CardiobusError(
                f"{service!r} cannot be changed live. These can: {', '.join(STAGES)}, sound."
            )
        return "sonifier" if service in _SOUND else service

    def _supervisor_of(self, node: str) -> str:
        self._calls.reach(node)
        return node_process(node)

    def close(self) -> None:
        self._calls.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
