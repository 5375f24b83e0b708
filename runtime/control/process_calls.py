"""Calls to the services of a running instance, and polling for their status."""

from collections.abc import Collection
from typing import Any

import msgspec

from ...bus.calls import Caller
from ...bus.frame import Frame, body, decode
from ...bus.publisher import Resend, Resent
from ...errors import CardiobusError
from ..block_span import BlockSpan
from ..data_dir import DataDir
from ..manifest import Manifest, open_link
from ..messages import Block
from ..status import Status
from ..status_table import StatusTable

CALL_S = 20.0
"""Long enough for a process to be restarted in the middle of a call."""

_POLL_S = 1.0
_TRIES = 6
"""Polls before a node counts as off: enough to outlast a restart of the broker."""


class ProcessCalls:
    def __init__(self, data: DataDir) -> None:
        self._data, self._link = data, open_link(data)
        self._caller = Caller(self._link)
        self._clock_error = 0.0
        self._link.subscribe("resent", self._caller.name)

    def call(self, process: str, command: str, /, **arguments: Any) -> Any:
        return self.call_within(CALL_S, process, command, **arguments)

    def call_within(self, seconds: float, process: str, command: str, /, **arguments: Any) -> Any:
        return self._caller.call(process, command, arguments, seconds)

    def bus_time(self) -> float:
        """Now, by the clock of the broker's node, as far as the last poll has told it."""
        return self._link.clock.now() + self._clock_error

    def poll_status(self) -> StatusTable:
        """Ask every service for its status, and wait until all have answered or a second has passed."""
        manifest = Manifest.read(self._data)
        table, supervised = StatusTable(manifest.programs), (self._data.run / "supervisord.conf").exists()

        def complete(frame: Frame) -> bool | None:
            if frame.topic != "status":
                return None
            table.update(frame)
            if manifest.node != manifest.config.broker_node:
                self._clock_error = frame.sent - self._link.clock.now()
            if supervised and not all(map(table.has_heard, manifest.config.nodes or [manifest.node])):
                return None
            return all(row.state == "running" for row in table.rows()) or None

        self._link.subscribe("status")
        self._caller.retry(lambda: self._link.notify("hello", self._caller.name, None), complete, _POLL_S)
        self._link.unsubscribe("status")
        return table

    def poll_until_heard(self, nodes: Collection[str] | None = None) -> StatusTable:
        """Poll again while one of these nodes, or any, is unheard: with packet loss a second is too short."""
        nodes = Manifest.read(self._data).config.nodes if nodes is None else nodes
        for _ in range(_TRIES):
            table = self.poll_status()
            if all(map(table.has_heard, nodes)):
                break
        return table

    def reach(self, node: str) -> None:
        """Return once the node's `cardiobus run` is heard, or say what is wrong."""
        table = self.poll_until_heard([node])
        if table.has_heard(node):
            return
        nodes = Manifest.read(self._data).config.nodes
        if node not in nodes:
            raise CardiobusError(f"No `cardiobus run` answers for the node {node!r}. This command needs one.")
        # Without the broker nobody is heard, so its node is the one to blame.
        if not any(map(table.has_heard, nodes)):
            node = next(name for name, own in nodes.items() if own.address)
        raise CardiobusError(
            f"The node {node!r} does not answer: it is off or out of reach, or a key in the config is wrong."
        )

    def _check_nodes(self, table: StatusTable, nodes: set[str]) -> None:
        """Name a node that is off, rather than wait for its processes to answer."""
        for node in nodes:
            if not table.has_heard(node) and node in Manifest.read(self._data).config.nodes:
                self.reach(node)

    def processes(self, service: str) -> list[Status]:
        table = self.poll_status()
        rows = [row for row in table.rows() if row.service == service]
        self._check_nodes(table, {row.node for row in rows if row.state == "unreachable"})
        return rows

    def sources(self, subject: str | None) -> list[Status]:
        """The sources of one subject or of all, each as it is this moment."""
        table = self.poll_status()
        programs = [entry.program for entry in table.supervised]
        subjects = {program.name: program.source.subject for program in programs if program.source}
        names = [name for name, own in subjects.items() if subject in (None, own)]
        if subject is not None and not names:
            known = ", ".join(map(repr, dict.fromkeys(subjects.values()))) or "none"
            raise CardiobusError(f"There is no subject {subject!r}. The subjects are: {known}.")
        self._check_nodes(table, {program.node for program in programs if program.name in names})
        return [msgspec.convert(self.call(name, "status"), Status) for name in names]

    def block(self, topic: str, stream: str, seq: int) -> Block | None:
        """One block of a stream, as soon as it exists."""

        def wanted(notice: Frame) -> Block | None:
            resent: Resent | None = body(notice, Resent) if notice.topic == "resent" else None
            if resent is None or resent.topic != topic or not resent.spans:
                return None
            span: BlockSpan = decode(resent.spans[0], BlockSpan)
            is_it = span.stream == stream and span.seq <= seq < span.end
            return span.between(seq, seq + 1).block if is_it else None

        request = Resend(stream, seq, self._caller.name)
        block: Block | None = self._caller.retry(
            lambda: self._link.notify("resend", topic, request), wanted, CALL_S
        )
        return block

    def close(self) -> None:
        self._link.close()
