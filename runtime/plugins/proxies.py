"""Stand-ins for the objects in a plug-in's process. docs/plugins.md gives the protocol."""

import hashlib
import secrets
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Raw

from ...bus.state import freeze, thaw
from ...errors import CardiobusError
from ...heart.events import as_fields
from ...heart.signal import Samples
from ..stage import Step
from .child import PluginProcess, PluginReply, R, context
from .loading import COMMAND

VERSION = 1
_MOST_STATE_BYTES = 2**22
_NIL = b"\xc0"
"""msgpack's None. The state is not decoded: it is the program's own, and need not be valid in Python."""
_LONGEST_PUSH_S = 5.0

_started: set[tuple[str, str]] = set()
"""The roles and targets that settings have asked for. A checkpoint from another node starts no other."""


class OpenReply(PluginReply):
    """The reply to `open`. Python's host adds a digest of the code, and the object's methods and numbers."""

    code: str = ""
    methods: list[str] = []
    values: dict[str, Any] = {}


class SaveReply(PluginReply):
    state: Raw = Raw()


class CallReply(PluginReply):
    result: bytes = b""


class PushReply(PluginReply):
    beats: list[tuple[float, float]] = []


class StepReply(PluginReply):
    events: list[dict[str, Any]] = []
    samples: bytes | None = None


class PluginHost:
    """One process of a plug-in. It holds an object for each lead, or just one."""

    def __init__(self, role: str, target: str) -> None:
        self.role, self.target, self.token, self.ids = role, target, secrets.token_hex(4), count()
        _started.add((role, target))
        if target.startswith(COMMAND):
            command = _words(target)
            self.code = digest(Path(context.folder or "", word) for word in command)
        else:
            command, self.code = [sys.executable, "-P", "-m", f"{__package__}.python_host", role, target], ""
        self.process = PluginProcess(f"The {role} {target.removeprefix(COMMAND)}", command)


class PluginProxy:
    """A stand-in for an object in a plug-in's process.

    In a checkpoint it is what its process saved. After a thaw it is of no use until `resume`.
    """

    def __init__(self, host: PluginHost, opening: dict[str, Any]) -> None:
        self._opening, self._saved = opening, dict[str, Any]()
        self._open(host, {})

    def _open(self, host: PluginHost, more: dict[str, Any]) -> None:
        self._host, self._id = host, next(host.ids)
        self._opened = self._ask("open", OpenReply, version=VERSION, stage=host.role, **self._opening, **more)

    def _ask(self, op: str, kind: type[R], /, **fields: Any) -> R:
        return self._host.process.ask({"op": op, "id": self._id, **fields}, kind)

    def __freeze__(self) -> dict[str, Any]:
        if "_host" not in vars(self):
            return vars(self)
        host, state = self._host, b""
        with suppress(CardiobusError):  # The next step meets the failure again.
            state = bytes(self._ask("save", SaveReply).state)
        is_usable = 0 < len(state) <= _MOST_STATE_BYTES and state != _NIL
        saved = {"host": (host.role, host.target, host.token), "code": host.code + self._opened.code}
        return {"_opening": self._opening, "_saved": saved | {"state": state if is_usable else None}}


def resume(objects: Sequence[PluginProxy]) -> bool:
    """Give thawed objects new processes. False if one saved no state, or if its code has changed since."""
    if any(each._saved["state"] is None or each._saved["host"][:2] not in _started for each in objects):
        return False
    hosts = {key: PluginHost(*key[:2]) for key in {each._saved["host"] for each in objects}}
    for each in objects:
        host, saved = hosts[each._saved["host"]], each._saved
        if not saved["code"].startswith(host.code):
            return False
        each._open(host, {"state": Raw(saved["state"]), "code": saved["code"]})
        if host.code + each._opened.code != saved["code"]:
            return False
    return True


class PythonProxy(PluginProxy):
    """Stands in for an instance of a user's class. Arguments and results are plain data."""

    def __init__(self, host: PluginHost, *arguments: Any) -> None:
        super().__init__(host, {"arguments": freeze(arguments)})

    def __getattr__(self, name: str) -> Any:
        opened: OpenReply = vars(self).get("_opened") or OpenReply()
        if name in opened.methods:
            return self._method(name)
        if name in opened.values:
            return opened.values[name]
        raise AttributeError(f"the plug-in has no {name!r}")

    def _method(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            result = self._ask("call", CallReply, method=name, arguments=freeze(arguments)).result
            return thaw(result, ["cardiobus"])

        return call


class CommandDetector(PluginProxy):
    """An outside program as the detector of one lead."""

    def __init__(self, host: PluginHost, rate: float) -> None:
        super().__init__(host, {"rate": float(rate)})

    def push(self, samples: Samples) -> list[tuple[float, float]]:
        size = round(_LONGEST_PUSH_S * self._opening["rate"])
        pieces = (_packed(samples[start : start + size]) for start in range(0, len(samples), size))
        return [beat for piece in pieces for beat in self._ask("push", PushReply, samples=piece).beats]


class CommandStage(PluginProxy):
    """An outside program as the whole of a stage."""

    def __init__(self, host: PluginHost, signal: Any, settings: dict[str, Any]) -> None:
        channels = list(msgspec.to_builtins(signal.channels))
        super().__init__(host, {"rate": float(signal.rate), "channels": channels, "settings": settings})

    def step(self, step: Step) -> StepReply:
        samples = {"raw": _packed(step.raw), "filtered": _packed(step.filtered)}
        events = [as_fields(event) for event in step.events]
        return self._ask("step", StepReply, start=step.start, stop=step.stop, events=events, **samples)

    def finish(self) -> StepReply:
        return self._ask("finish", StepReply)


def digest(paths: Iterable[Path]) -> str:
    """Of the contents of those that are files."""
    hashed = hashlib.sha256()
    for path in paths:
        with suppress(OSError, ValueError):
            hashed.update(path.read_bytes() if path.is_file() else b"")
    return hashed.hexdigest()[:16]


def _words(target: str) -> list[str]:
    try:
        return shlex.split(target.removeprefix(COMMAND))
    except ValueError as error:
        raise CardiobusError(f"{target} is no command line: {error}. Check its quotes.") from None


def _packed(samples: Samples) -> bytes:
    return samples.astype("<f4", copy=False).tobytes()
