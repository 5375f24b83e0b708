"""Keeping a node's processes running: starting, watching, restarting and removing them."""

import os
import shutil
import signal
import time
from collections import Counter
from contextlib import suppress
from typing import Any

from ..errors import CardiobusError
from ..runtime.manifest import Program
from ..runtime.process import Process
from ..runtime.status_table import NODE, StatusTable, Supervised
from ..runtime.worker import Worker
from .supervisor_client import Supervisor
from .watchdog import Watchdog

WATCH_S, UNSETTLED_WATCH_S = 1.0, 0.2
RETRY_S = 5.0
FAILED_STARTS = 3


class ProcessKeeper(Worker):
    """The worker that watches a node's processes through supervisord.

    `failure` is why the node stopped by itself. `_start_at` holds the processes that are kept stopped.
    """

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
        self._watching = self.every(WATCH_S, self._watch)

    def on_hello(self) -> None:
        if not self._are_all_alive():
            self._watching.due = 0

    def do_restart(self, name: str) -> None:
        """supervisord starts it again, as after any exit, with all that shares its process."""
        self._signal(self._local(name).process, signal.SIGTERM)

    def _start_program(self, program: Program) -> None:
        self._put(program.name, program)
        self._supervisor.add(program.process, self.manifest.processes)
        self.process.report()

    def _remove_program(self, program: Program, elsewhere: Program | None = None) -> None:
        """One that goes on `elsewhere` is still a reader that this node's sources wait for."""
        is_last = self.manifest.held_by(program.process) == [program]
        if is_last and not program.idle:
            self._supervisor.remove(program.process)
        self._put(program.name, elsewhere)
        self._leaving.discard(program.name)
        if is_last:
            for table in (self._start_at, self._found, self._pids, self._restarts):
                table.pop(program.process, None)
            for name in (program.name, program.process):
                shutil.rmtree(self.data.state / name, ignore_errors=True)
        self.process.say_hello()

    def _put(self, name: str, program: Program | None) -> None:
        """Add, replace or remove a program of the manifest."""
        programs = {each.name: each for each in self.manifest.programs} | {name: program}
        self.manifest.programs[:] = [each for each in programs.values() if each]
        self.manifest.write(self.data)

    def _local(self, name: str) -> Program:
        for program in self.manifest.local:
            if program.name == name:
                return program
        raise CardiobusError(f"The node {self.manifest.node} does not run {name!r}. See `cardiobus status`.")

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

    def _cannot_start(self, name: str, reason: str, ran: bool) -> None:
        """A process that never ran ends the run. One that did is tried again, while the others go on."""
        if ran:
            self.note(f"{name}: {reason}")
            self._start_at[name] = time.monotonic() + RETRY_S
        else:
            self._fail(reason)

    def _entry(self, program: Program) -> Supervised:
        name = program.process
        pid = self._found.get(name, {}).get("pid") or None
        state = "running" if pid else "stopped" if name in self._start_at else "starting"
        is_leaving, is_silent = program.name in self._leaving, self.statuses.is_silent(program, pid)
        return Supervised(program, state, pid, self._restarts[name], is_leaving, is_silent)

    def _signal(self, name: str, number: signal.Signals) -> None:
        if pid := (self._supervisor.processes() or {}).get(name, {}).get("pid"):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self.process.stop()
