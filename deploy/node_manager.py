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
from ..bus.frame import Frame
from ..errors import CardiobusError
from ..runtime.config import MAX_SOURCES, Source
from ..runtime.manifest import Program
from ..runtime.process import Process
from ..runtime.status_table import NODE, StatusTable, Supervised
from ..runtime.table import SERVICES
from ..runtime.worker import Worker, in_background
from . import children, state_transfer
from .clock_sync import ClockSync
from .plan import source_program
from .supervisor import Supervisor
from .watchdog import Watchdog

WATCH_S, UNSETTLED_WATCH_S = 1.0, 0.2
LEASE_S = 30.0
RETRY_S = 5.0
FAILED_STARTS = 3


class NodeManager(Worker):
    """Runs inside `cardiobus run`. `failure` is why it stopped by itself."""

    def __init__(self, process: Process, supervisor: Supervisor) -> None:
        data, manifest = process.data, process.manifest
        super().__init__(process, Program(process.name, NODE, manifest.node))
        process.workers.append(self)
        self.statuses = StatusTable(manifest.programs)
        self.failure: str | None = None
        self._supervisor, self._watchdog = supervisor, Watchdog(data.run, self.config.bus.hang_s)
        self._found: dict[str, dict[str, Any]] = {}
        self._pids: dict[str, int] = {}
        self._restarts: Counter[str] = Counter()
        self._leaving: set[str] = set()
        self._start_at: dict[str, float] = {}
        self._clock_sync = ClockSync(process) if manifest.node != self.config.broker_node else None
        self.on("status", None, self._on_status)
        self._watching = self.every(WATCH_S, self._watch)

    def end_source(self, name: str) -> None:
        """Safe to repeat, and nobody listens for the reply."""
        self.link.notify("call", name, Call(f"end-{self.manifest.run}", self.name, "end"))

    def describe(self) -> dict[str, Any]:
        return {"programs": msgspec.to_builtins([self._entry(program) for program in self.manifest.local])}

    def on_hello(self) -> None:
        if not self._are_all_alive():
            self._watching.due = 0
        if self._clock_sync:
            self._clock_sync.announce()

    def do_restart(self, name: str) -> None:
        """supervisord starts it again, as after any exit, with all that shares its process."""
        self._signal(self._local(name).process, signal.SIGTERM)

    def do_add(self, source: Source) -> Future[str]:
        added: Future[str] = Future()

        def finish(check: Future[None]) -> None:
            try:
                check.result()
                added.set_result(self._add(source))
            except Exception as error:
                added.set_exception(error)

        described = msgspec.json.encode(source).decode()
        check = in_background(lambda: children.preflight(self.data, described))
        check.add_done_callback(lambda _: self.post(lambda: finish(check)))
        return added

    def do_remove(self, name: str) -> None:
        self._leaving.add(self._local(name).name)

    def do_release(self, name: str) -> list[str]:
        """The first step of a move. Unless `forget` follows in time, the process starts here again."""
        if shared := self._local(name).shares:
            raise CardiobusError(
                f"{name} shares the process {shared}. Take it out of [processes] to move it."
            )
        self._supervisor.stop(name)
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
        self._start_program(replace(program, node=self.manifest.node, shares=None))

    def _on_status(self, frame: Frame) -> None:
        self.statuses.update(frame)
        if frame.subject.startswith("source") or frame.subject in self.config.processes:
            self._start_on_demand()

    def _start_on_demand(self) -> None:
        for program in [each for each in self.manifest.programs if each.idle]:
            if program.node == self.manifest.node and program.name in self.statuses.stages_in_demand():
                self.manifest.programs.remove(program)
                self._start_program(replace(program, idle=False))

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
        self._supervisor.add(program.process, self.manifest.processes)
        self.process.report()

    def _remove_program(self, program: Program) -> None:
        is_last = self.manifest.held_by(program.process) == [program]
        if is_last:
            self._supervisor.remove(program.process)
        self.manifest.programs.remove(program)
        if not program.source:
            # Still a reader that this node's sources wait for, wherever it is now.
            self.manifest.programs.append(replace(program, node=""))
        self.manifest.write(self.data)
        self._leaving.discard(program.name)
        if is_last:
            for table in (self._start_at, self._found, self._pids, self._restarts):
                table.pop(program.process, None)
            for name in (program.name, program.process):
                shutil.rmtree(self.data.state / name, ignore_errors=True)
        self.process.say_hello()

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
        # Asking supervisord costs more than all else here, so that waits until a process is missing.
        if not self._are_all_alive():
            self._found = self._supervisor.processes() or {}
            self._watching.due = time.monotonic() + UNSETTLED_WATCH_S
        for name in self.manifest.processes:
            if info := self._found.get(name):
                self._check_process(name, info)
        for name in list(self._leaving):
            self._check_leaving(self._local(name))
        self.statuses.add(self.status())

    def _are_all_alive(self) -> bool:
        pids = [self._found.get(name, {}).get("pid") for name in self.manifest.processes]
        try:
            return all(pid and os.getpgid(pid) for pid in pids)
        except ProcessLookupError:
            return False

    def _check_process(self, name: str, info: dict[str, Any]) -> None:
        pid, has_run = info["pid"], self.statuses.has_run(self.manifest.held_by(name)[0])
        if pid and self._pids.setdefault(name, pid) != pid:
            self._pids[name] = pid
            self._restarts[name] += 1
        if self._restarts[name] >= FAILED_STARTS and info["exitstatus"] > 0 and not has_run:
            self._fail(f"{name} crashes as it starts. See {self.data.logs / name}.log.")
        if pid and self._watchdog.is_hung(name, pid):
            self.note(f"{name} hung, and is being restarted.", again=True)
            self._signal(name, signal.SIGKILL)
        if not pid and (error := self.data.run / f"{name}.error").exists():
            self._cannot_start(name, error.read_text(), has_run)
            error.unlink()
        if time.monotonic() >= self._start_at.get(name, float("inf")):
            del self._start_at[name]
            self._supervisor.start(name)

    def _check_leaving(self, program: Program) -> None:
        self.end_source(program.name)
        row = self.statuses.row(self._entry(program))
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
        name = program.process
        pid = self._found.get(name, {}).get("pid") or None
        state = "running" if pid else "stopped" if name in self._start_at else "starting"
        return Supervised(program, state, pid, self._restarts[name], program.name in self._leaving)

    def _signal(self, name: str, number: signal.Signals) -> None:
        if pid := (self._supervisor.processes() or {}).get(name, {}).get("pid"):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self.process.stop()
