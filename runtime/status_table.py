"""The status of every service on every node, from their own reports and their supervisors'."""

import time

import msgspec
from msgspec import Struct

from ..bus.frame import BadFrame, Frame, body
from .manifest import Program
from .status import Status
from .table import STAGES

NODE = "node"
SILENT_S = 3.0
OVERLOAD_S = 5.0


class Supervised(Struct, frozen=True):
    """A process as its supervisor sees it. A source that is `leaving` is being removed."""

    program: Program
    state: str
    pid: int | None = None
    restarts: int = 0
    leaving: bool = False


def node_process(node: str) -> str:
    """The name under which a node's `cardiobus run` takes calls."""
    return f"{NODE}-{node}"


class StatusTable:
    """Pass it the notices of the topic `status`. `planned` stands in for nodes that have not spoken."""

    def __init__(self, planned: list[Program]) -> None:
        self._planned = planned
        self._heard: dict[tuple[str, str], tuple[Status, float]] = {}
        self._nodes: dict[str, list[Supervised]] = {}

    def update(self, frame: Frame) -> None:
        for status in body(frame, list[Status]):
            self.add(status)

    def add(self, status: Status) -> None:
        if status.service == NODE:
            try:
                self._nodes[status.node] = msgspec.convert(status.info.get("programs"), list[Supervised])
            except msgspec.ValidationError as error:
                raise BadFrame("malformed") from error
        self._heard[status.node, status.name] = status, time.monotonic()

    @property
    def supervised(self) -> list[Supervised]:
        known = [entry for entries in self._nodes.values() for entry in entries]
        names = {entry.program.name for entry in known} | {p.name for p in self._planned if p.idle}
        unheard = [p for p in self._planned if p.node and p.node not in self._nodes and p.name not in names]
        rank = {program.service: i for i, program in enumerate(self._planned)}
        entries = known + [Supervised(program, "unreachable") for program in unheard]
        return sorted(entries, key=lambda entry: rank.get(entry.program.service, 0))

    def rows(self) -> list[Status]:
        return _with_overload_alarm([self.row(entry) for entry in self.supervised if not entry.program.idle])

    def row(self, entry: Supervised) -> Status:
        program = entry.program
        status, fresh = self._last(program.node, program.name)
        if status is None:
            status = Status(service=program.service, name=program.name, node=program.node, pid=None, state="")
        if not self._last(program.node, node_process(program.node))[1]:
            return status if fresh else msgspec.structs.replace(status, state="unreachable")
        state = entry.state
        if state == "running" and not (fresh and status.pid == entry.pid):
            state = "silent" if status.pid == entry.pid else "starting"
        return msgspec.structs.replace(status, state=state, pid=entry.pid, restarts=entry.restarts)

    def stages_in_demand(self) -> set[str]:
        """The programs that start only for a signal with their channel, of which there is one."""
        sources = (status for status, _ in self._heard.values() if status.service == "source")
        return {name for status in sources for name in status.info.get("stages", ())}

    def has_heard(self, node: str) -> bool:
        return node in self._nodes

    def has_run(self, program: Program) -> bool:
        return (program.node, program.name) in self._heard

    def _last(self, node: str, name: str) -> tuple[Status | None, bool]:
        status, when = self._heard.get((node, name), (None, 0.0))
        return status, status is not None and time.monotonic() - when < SILENT_S


def _with_overload_alarm(rows: list[Status]) -> list[Status]:
    """Blame the first service that is far behind. One that waits for a missing stage is not overloaded."""
    for place, row in enumerate(rows):
        if row.service in STAGES and (row.state != "running" or row.info.get("compiling")):
            break
        if row.state == "running" and (row.lag_s or 0) > OVERLOAD_S:
            spread = f", or give {row.service} more [shards]" if row.service in STAGES else ""
            alarm = (
                f"Overload: {row.name} cannot keep up, so findings are late. Remove subjects, raise block_ms "
                f"under [bus], move services to another node{spread}."
            )
            rows[place] = msgspec.structs.replace(row, alarms=[*row.alarms, alarm])
            break
    return rows
