"""The manager of one node: it watches the supervised processes, and adds, removes and moves them."""

import os
import shutil
import signal
import time
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from ..bus.calls import Call
from ..errors import CardiobusError
from ..runtime.config import MAX_SOURCES, Source
from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest, Program
from ..runtime.process import Process, in_background
from ..runtime.status_table import NODE, StatusTable, Supervised, node_process
from ..runtime.table import SERVICES
from . import children, state_transfer
from .clock_sync import ClockSync
from .plan import source_program
from .supervisor import Supervisor
from .watchdog import Watchdog

WATCH_S = 0.5
LEASE_S = 30.0
RETRY_S = 5.0
FAILED_STARTS = 3


class NodeManager(Process):
    """Runs inside `cardiobus run`. `failure` is why it stopped by itself."""

    def __init__(self, data: DataDir, manifest: Manifest, supervisor: Supervisor) -> None:
        super().__init__(data, manifest, Program(node_process(manifest.node), NODE, manifest.node))
        self.statuses = StatusTable(manifest.programs)
        self.failure: str | None = None
        self._supervisor, self._watchdog = supervisor, Watchdog(data.run, self.config.bus.hang_s)
        self._found: dict[str, dict[str, Any]] = {}
        self._pids: dict[str, int] = {}
        self._restarts: Counter[str] = Counter()
        self._leaving: set[str] = set()
        self._start_at: dict[str, float] = {}
        self._clock_sync = ClockSync(self) if manifest.node != self.config.broker_node else None
        self.on("status", None, self.statuses.update)
        self.every(WATCH_S, self._watch)

    def end_source(self, name: str) -> None:
        """Safe to repeat, and nobody listens for the reply."""
        self.link.notify("call", name, Call(f"end-{self.manifest.run}", self.name, "end"))

    def describe(self) -> dict[str, Any]:
        return {"programs": msgspec.to_builtins([self._entry(program) for program in self.manifest.local])}

    def on_hello(self) -> None:
        if self._clock_sync:
            self._clock_sync.announce()

    def do_restart(self, name: str) -> None:
        """supervisord starts it again, as after any exit."""
        self._signal(self._local(name).name, signal.SIGTERM)

    def do_add(self, source: Source) -> Future[str]:
        added: Future[str] = Future()

        def finish(check: Future[None]) -> None:
            try:
                check.result()
                added.set_result(self._add(source))
            except Exception as error:
                added.set_exception(error)

        described = msgspec.json.encode(source).decode()
        check = in_background(lambda: children.preflight(self.data, print, described))
        check.add_done_callback(lambda _: self.post(lambda: finish(check)))
        return added

    def do_remove(self, name: str) -> None:
        self._leaving.add(self._local(name).name)

    def do_release(self, name: str) -> list[str]:
        """The first step of a move. Unless `forget` follows in time, the process starts here again."""
        self._supervisor.stop(self._local(name).name)
        self._start_at[name] = time.monotonic() + LEASE_S
        return state_transfer.files_to_move(self.data.state / name)

    def do_fetch(self, name: str, path: str) -> bytes:
        self._start_at[self._local(name).name] = time.monotonic() + LEASE_S
        return state_transfer.locate(self.data.state / name, path).read_bytes()

    def do_forget(self, name: str) -> None:
        self._remove_program(self._local(name))

    def do_expect(self, name: str) -> None:
        shutil.rmtree(self.data.state / self._foreign(name).name, ignore_errors=True)

    def do_store(self, name: str, path: str, content: bytes) -> None:
        target = state_transfer.locate(self.data.state / self._foreign(name).name, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)

    def do_adopt(self, name: str) -> None:
        program = self._foreign(name)
        self.manifest.programs.remove(program)
        self._start_program(replace(program, node=self.manifest.node))

    def _add(self, source: Source) -> str:
        others = [*self.manifest.programs, *(entry.program for entry in self.statuses.supervised)]
        if len({program.name for program in others if program.source}) >= MAX_SOURCES:
            raise CardiobusError(f"An instance takes at most {MAX_SOURCES} sources. Remove one first.")
        here = self.manifest.node
        program = source_program(source, here, Path(self.manifest.folder), others, here)
        shutil.rmtree(self.data.state / program.name, ignore_errors=True)
        self._start_program(program)
        return str(program.source and program.source.subject)

    def _start_program(self, program: Program) -> None:
        self.manifest.programs.append(program)
        self.manifest.write(self.data)
        self._supervisor.add(program.name, self.manifest.local)
        self.link.notify("status", self.name, self.status())

    def _remove_program(self, program: Program) -> None:
        self._supervisor.remove(program.name)
        self.manifest.programs.remove(program)
        if not program.source:
            # Still a reader that this node's sources wait for, wherever it is now.
            self.manifest.programs.append(replace(program, node=""))
        self.manifest.write(self.data)
        self._leaving.discard(program.name)
        for table in (self._start_at, self._pids, self._restarts):
            table.pop(program.name, None)
        shutil.rmtree(self.data.state / program.name, ignore_errors=True)
        self.link.notify("status", self.name, self.status())

    def _local(self, name: str) -> Program:
        for program in self.manifest.local:
            if program.name == name:
                return program
        raise CardiobusError(f"The node {self.manifest.node} does not run {name!r}. See `cardiobus status`.")

    def _foreign(self, name: str) -> Program:
        for program in self.manifest.programs:
            if (
                program.name == name
                and program.node != self.manifest.node
                and SERVICES[program.service].movable
            ):
                return program
        raise CardiobusError(f"{name!r} cannot move to {self.manifest.node}. Give all nodes the same config.")

    def _watch(self) -> None:
        if not self._supervisor.alive:
            self._fail(
                f"supervisord has died, and the services with it. See {self.data.logs}, and run again."
            )
            return
        self._found = self._supervisor.processes() or {}
        for program in self.manifest.local:
            if info := self._found.get(program.name):
                self._check_process(program, info)
        self.statuses.add(self.status())

    def _check_process(self, program: Program, info: dict[str, Any]) -> None:
        name, pid, row = program.name, info["pid"], self.statuses.row(self._entry(program))
        if pid and self._pids.setdefault(name, pid) != pid:
            self._pids[name] = pid
            self._restarts[name] += 1
        if (
            self._restarts[name] >= FAILED_STARTS
            and info["exitstatus"] > 0
            and not self.statuses.has_run(program)
        ):
            self._fail(f"{name} crashes as it starts. See {self.data.logs / name}.log.")
        if pid and self._watchdog.is_hung(name, pid):
            self.note(f"{name} hung, and is being restarted.", again=True)
            self._signal(name, signal.SIGKILL)
        if not pid and (error := self.data.run / f"{name}.error").exists():
            self._cannot_start(name, error.read_text(), ran=self.statuses.has_run(program))
            error.unlink()
        if time.monotonic() >= self._start_at.get(name, float("inf")):
            del self._start_at[name]
            self._supervisor.start(name)
        if name in self._leaving:
            self.end_source(name)
            if row.state == "running" and row.info.get("mode") == "ended" and row.info.get("drained"):
                self._remove_program(program)

    def _cannot_start(self, name: str, reason: str, ran: bool) -> None:
        """At the start that ends the run. Later the others go on, and this one is tried again."""
        if ran:
            self.note(f"{name}: {reason}")
            self._start_at[name] = time.monotonic() + RETRY_S
        else:
            self._fail(reason)

    def _entry(self, program: Program) -> Supervised:
        pid, name = self._found.get(program.name, {}).get("pid") or None, program.name
        state = "running" if pid else "stopped" if name in self._start_at else "starting"
        return Supervised(program, state, pid, self._restarts[name], name in self._leaving)

    def _signal(self, name: str, number: signal.Signals) -> None:
        if pid := (self._supervisor.processes() or {}).get(name, {}).get("pid"):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self.stop()
