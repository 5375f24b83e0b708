"""The manager of one node: it adds and removes sources, moves services, and agrees with the other nodes."""

import shutil
import time
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from .. import __version__
from ..bus.calls import Call
from ..bus.frame import Frame, decode, encode
from ..errors import CardiobusError
from ..runtime.config import MAX_SOURCES, Source
from ..runtime.manifest import Program
from ..runtime.process import Process
from ..runtime.status_table import NODE
from ..runtime.worker import in_background
from . import child_commands, state_transfer
from .clock_sync import ClockSync
from .placement import Move, Placement
from .plan import source_program
from .process_keeper import WATCH_S, ProcessKeeper
from .supervisor_client import Supervisor

LEASE_S = 30.0


class NodeManager(ProcessKeeper):
    """The worker inside `cardiobus run` that takes a node's commands."""

    def __init__(self, process: Process, supervisor: Supervisor) -> None:
        super().__init__(process, supervisor)
        self._placement = Placement(self.data, self.manifest)
        self._clock_sync = ClockSync(process) if self.manifest.node != self.config.broker_node else None
        self.on("status", None, self._on_status)
        self.every(WATCH_S, self._remove_drained)
        for name, move in self._placement.moves.items():
            if move.node != move.home:
                undo = f"cardiobus move {name} {move.home}"
                self.note(f"{name} stays on {move.node}, where it was moved. To undo that: {undo}")

    def end_source(self, name: str) -> None:
        """Safe to repeat, and nobody listens for the reply."""
        self.link.notify("call", name, Call(f"end-{self.manifest.run}", self.name, "end"))

    def describe(self) -> dict[str, Any]:
        programs = [self._entry(program) for program in self.manifest.local]
        shared = {"release": __version__, "config": self.manifest.digest, "moves": self._placement.moves}
        info: dict[str, Any] = msgspec.to_builtins({"programs": programs} | shared)
        return info

    def on_hello(self) -> None:
        super().on_hello()
        if self._clock_sync:
            self._clock_sync.announce()

    def do_add(self, source: Source) -> Future[str]:
        described = msgspec.json.encode(source).decode()
        check = in_background(lambda: child_commands.preflight(self.data, described))
        return self.after(check, lambda _: self._add(source))

    def do_remove(self, name: str) -> None:
        self._leaving.add(self._local(name).name)

    def do_release(self, name: str) -> list[str]:
        """The first step of a move. Unless `learn` follows in time, the process starts here again."""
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

    def do_expect(self, name: str) -> None:
        shutil.rmtree(self.data.state / self._foreign(name).name, ignore_errors=True)

    def do_store(self, name: str, path: str, content: bytes) -> None:
        target = state_transfer.locate(self.data.state / self._foreign(name).name, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)

    def do_adopt(self, name: str) -> dict[str, Move]:
        """The step that decides a move. The other nodes learn of it from this result, or from our status."""
        self._placement.claim(self._foreign(name))
        self._follow_placement()
        return self._placement.moves

    def do_learn(self, moves: dict[str, Move]) -> None:
        if self._placement.learn(moves):
            self._follow_placement()

    def _follow_placement(self) -> None:
        here = self.manifest.node
        for old, new in [(each, self._placement.placed(each)) for each in self.manifest.programs]:
            if old.node == here != new.node:
                self._remove_program(old, elsewhere=new)
            elif old.node != here == new.node:
                self._start_program(replace(new, idle=False))
            elif old != new:
                self._put(old.name, new)

    def _on_status(self, frame: Frame) -> None:
        for status in self.statuses.update(frame):
            if status.service == NODE and status.info.get("moves"):
                self.do_learn(decode(encode(status.info["moves"]), dict[str, Move]))
            for name in status.info.get("stages", ()) if status.service == "source" else ():
                self._start_on_demand(name)

    def _start_on_demand(self, name: str) -> None:
        for program in self.manifest.local:
            if program.idle and program.name == name:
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

    def _remove_drained(self) -> None:
        for program in map(self._local, list(self._leaving)):
            self.end_source(program.name)
            row = self.statuses.row(self._entry(program))
            if row.state == "running" and row.is_drained:
                self._remove_program(program)

    def _foreign(self, name: str) -> Program:
        for program in self.manifest.programs:
            if program.name == name and program.node != self.manifest.node and program.is_movable:
                return program
        raise CardiobusError(
            f"{name!r} cannot move to {self.manifest.node}. Its config lacks it, or has it in [processes]."
        )
