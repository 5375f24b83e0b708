"""The status of every service on every node, from their own reports and their supervisors'."""

import time
from collections import defaultdict

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..bus.frame import BadFrame, Frame, body
from .manifest import Program
from .status import DOUBLED, MISSING, Status
from .status_alarms import with_alarms

NODE = "node"
SILENT_S = 3.0


class Supervised(Struct, frozen=True):
    """A process as its supervisor sees it. A source that is `leaving` is being removed.

    One that is `silent` has stopped reporting, which a newcomer to the bus cannot tell from a slow start.
    """

    program: Program
    state: str
    pid: int | None = None
    restarts: int = 0
    leaving: bool = False
    silent: bool = False


def node_process(node: str) -> str:
    """The name under which a node's `cardiobus run` takes calls."""
    return f"{NODE}-{node}"


class StatusTable:
    """The latest status of every program.

    Pass it the notices of the topic `status`. `planned` stands in for nodes that have not spoken.
    """

    def __init__(self, planned: list[Program]) -> None:
        self._planned = planned
        self._heard: dict[tuple[str, str], tuple[Status, float]] = {}
        self._nodes: dict[str, list[Supervised]] = {}

    def update(self, frame: Frame) -> list[Status]:
        """Release 0.1.0 sent one status, where later ones send a list."""
        sent: list[Status] | Status = body(frame, list[Status] | Status)
        statuses = sent if isinstance(sent, list) else [sent]
        for status in statuses:
            self.add(status)
        return statuses

    def add(self, status: Status) -> None:
        if status.service == NODE:
            try:
                self._nodes[status.node] = msgspec.convert(status.info.get("programs"), list[Supervised])
            except msgspec.ValidationError as error:
                raise BadFrame("malformed") from error
        self._heard[status.node, status.name] = status, time.monotonic()

    @property
    def supervised(self) -> list[Supervised]:
        """One entry for each program, unless it does run twice."""
        listed: dict[str, list[Supervised]] = defaultdict(list)
        for entry in (entry for entries in self._nodes.values() for entry in entries):
            listed[entry.program.name].append(entry)
        entries = [entry for same in listed.values() for entry in self._once_or_doubled(same)]
        for program in (each for each in self._planned if each.name not in listed):
            if program.idle and (self._nodes or not self.has_run(program)):
                continue  # Another process manager starts it anyway, and it is then listed.
            if program.node not in self._nodes:
                entries.append(Supervised(replace(program, idle=False), "unreachable"))
            elif not program.source:  # A source may have been removed.
                entries.append(Supervised(program, MISSING))
        rank = {program.service: i for i, program in enumerate(self._planned)}
        return sorted(entries, key=lambda entry: rank.get(entry.program.service, 0))

    def _once_or_doubled(self, same: list[Supervised]) -> list[Supervised]:
        """A node that has just given a program up, or has fallen silent since, still lists it."""
        if len(same) == 1:
            return same
        active = [each for each in same if each.state != "stopped" and self._is_up(each.program.node)]
        return [replace(each, state=DOUBLED) for each in active] if len(active) > 1 else active or same[:1]

    def rows(self) -> list[Status]:
        rows = [self.row(entry) for entry in self.supervised if not entry.program.idle]
        nodes = [self._heard[node, node_process(node)][0] for node in self._nodes if self._is_up(node)]
        return with_alarms(rows, nodes)

    def row(self, entry: Supervised) -> Status:
        program = entry.program
        status, fresh = self._last(program.node, program.name)
        if status is None:
            status = Status(service=program.service, name=program.name, node=program.node, pid=None, state="")
        if not self._is_up(program.node):
            return status if fresh else replace(status, state="unreachable")
        state = entry.state
        if state == "running" and not (fresh and status.pid == entry.pid):
            state = "silent" if entry.silent or status.pid == entry.pid else "starting"
        return replace(status, state=state, pid=entry.pid, restarts=entry.restarts)

    def has_heard(self, node: str) -> bool:
        return node in self._nodes

    def has_run(self, program: Program) -> bool:
        return (program.node, program.name) in self._heard

    def is_silent(self, program: Program, pid: int | None) -> bool:
        status, fresh = self._last(program.node, program.name)
        return status is not None and status.pid == pid and not fresh

    def _is_up(self, node: str) -> bool:
        return self._last(node, node_process(node))[1]

    def _last(self, node: str, name: str) -> tuple[Status | None, bool]:
        status, when = self._heard.get((node, name), (None, 0.0))
        return status, status is not None and time.monotonic() - when < SILENT_S
