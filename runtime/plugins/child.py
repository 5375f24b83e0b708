"""The process of a plug-in: started, asked, held to limits of time and memory, and ended."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from msgspec import Struct

from ...bus.frame import BadFrame, decode
from ...bus.request_reply import Requester
from ...errors import CardiobusError
from ..process_usage import own_time, resident_bytes

_START_UP_FACTOR = 4
_POLL_S, _MEMORY_CHECK_S = 0.05, 0.25
_NICE = 5

# The shell becomes the command. Its subshell waits for our end of the pipe to close, which happens however
# we end, and then kills the command with all that it has started.
_GUARDED = (
    'exec 3<&0; (read _ <&3; rm -rf "$0"; kill -s KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&- >&2'
)


@dataclass
class PluginContext:
    """How this process runs plug-ins. An outside program always gets a process, Python code if `isolate`."""

    folder: str | None = None
    isolate: bool = False
    hang_s: float = 600.0
    memory_mb: float = float("inf")

    def go_live(self, hang_s: float, memory_mb: float) -> None:
        self.isolate, self.hang_s, self.memory_mb = True, hang_s, memory_mb


context = PluginContext()


class PluginFailure(CardiobusError, ChildProcessError):
    """A plug-in's process has failed, and is gone."""


class PluginReply(Struct):
    """What any reply may hold. An error that is `explained` names the plug-in itself."""

    error: str | None = None
    explained: bool = False


R = TypeVar("R", bound=PluginReply)


class PluginProcess:
    """One running process of a plug-in, and the line to it.

    Ends with its first failure, or when nothing refers to it any more. `name` begins every message.
    """

    def __init__(self, name: str, command: Sequence[str]) -> None:
        self.name, self._failure = name, ""
        is_path = bool(command) and os.sep in command[0]
        if not (command and shutil.which(Path(context.folder or "", command[0]) if is_path else command[0])):
            raise CardiobusError(f"{name} cannot start: there is no such program. Check its command.")
        folder = tempfile.mkdtemp(prefix="cardiobus-plugin-")
        self._line = Requester(f"ipc://{folder}/socket")
        self._process = subprocess.Popen(
            ["sh", "-c", _GUARDED, folder, *command],
            stdin=subprocess.PIPE,
            cwd=context.folder,
            env=os.environ | {"CARDIOBUS_ENDPOINT": f"ipc://{folder}/socket"},
            start_new_session=True,
        )
        self._end = weakref.finalize(self, _end, self._process, self._line, folder)
        self._start_up_ends = time.monotonic() + _START_UP_FACTOR * context.hang_s
        self._next_memory_check = 0.0
        self._limit_s: float | None = None
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self._process.pid, max(os.nice(0), _NICE))
            Path(f"/proc/{self._process.pid}/oom_score_adj").write_text("1000")

    def ask(self, request: Mapping[str, Any], kind: type[R]) -> R:
        self.check()
        self._wait(lambda: self._line.send(request, _POLL_S) or None, "did not connect")
        message = self._wait(lambda: self._line.receive(_POLL_S), "gave no answer")
        try:
            reply: R = decode(message, kind)
        except BadFrame as fault:
            self.fail(f"broke the protocol in its answer to {request['op']} ({fault.__cause__})")
        if reply.error is not None and reply.explained:
            self._give_up(reply.error)
        if reply.error is not None:
            self.fail(f"failed ({' '.join(reply.error[:500].split())})")
        return reply

    def check(self) -> None:
        if self._failure:
            raise PluginFailure(self._failure)

    @contextmanager
    def limited_to(self, seconds: float) -> Iterator[None]:
        """For requests that must be answered sooner than usual."""
        self._limit_s = seconds
        try:
            yield
        finally:
            self._limit_s = None

    def fail(self, how: str) -> NoReturn:
        self._give_up(f"{self.name} {how}")

    def _give_up(self, failure: str) -> NoReturn:
        self._failure = failure
        self._end()
        raise PluginFailure(self._failure)

    def _wait(self, attempt: Callable[[], Any], complaint: str) -> Any:
        pid, since = self._process.pid, None
        limit = self._limit_s or max(context.hang_s, self._start_up_ends - time.monotonic())
        while (outcome := attempt()) is None:
            since = since or own_time(pid)
            if (status := self._process.poll()) is not None:
                self.fail(_how_it_ended(status))
            self._check_memory()
            if own_time(pid) - since > limit and (outcome := attempt()) is None:
                self.fail(f"hung, or is far too slow: it {complaint} in {round(limit, 1):g} s")
            if outcome is not None:
                break
        self._check_memory()
        return outcome

    def _check_memory(self) -> None:
        if time.monotonic() >= self._next_memory_check:
            self._next_memory_check = time.monotonic() + _MEMORY_CHECK_S
            if resident_bytes(self._process.pid) > context.memory_mb * 2**20:
                self.fail(f"took more than {context.memory_mb:g} MB of memory (plugin_mb under [bus])")


def _how_it_ended(status: int) -> str:
    with suppress(ValueError):
        return f"crashed ({signal.Signals(-status).name})"
    return f"ended with status {status}; what it printed is " + (
        "in the stage's log" if context.isolate else "above"
    )


def _end(process: "subprocess.Popen[bytes]", line: Requester, folder: str) -> None:
    line.close()
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL)
    if process.stdin:
        process.stdin.close()
    process.wait()
    shutil.rmtree(folder, ignore_errors=True)
