"""Changing a stage's settings, or its node, while it runs."""

from typing import Any

from ...errors import CardiobusError
from ...heart.events import Swap
from ..status_table import node_process
from ..table import SERVICES, STAGES
from .process_calls import ProcessCalls


def swap(
    remote: ProcessCalls, service: str, changes: dict[str, Any], subject: str | None
) -> list[dict[str, Any]]:
    """Try the new settings, put the change into each stream, and say where it took effect."""
    sources = {source.info["stream"]: source for source in remote.sources(subject) if source.info["stream"]}
    served = [
        stream
        for process in remote.processes(service)
        for stream in remote.call(process.name, "try_settings", changes=changes, streams=[*sources])
    ]
    if not served:
        raise CardiobusError(f"No running signal passes through the {service}. See `cardiobus status`.")
    places = {
        s: remote.call(sources[s].name, "change_settings", service=service, changes=changes) for s in served
    }
    return [_outcome(remote, service, s, seq, sources[s].info["subject"]) for s, seq in places.items()]


def _outcome(remote: ProcessCalls, service: str, stream: str, seq: int, subject: str) -> dict[str, Any]:
    block = remote.block(str(STAGES[service].writes), stream, seq)
    if block is None:
        raise CardiobusError(
            f"The {service} is behind: it will make the change when it gets there. See `cardiobus status`."
        )
    event = next(event for event in block.events if isinstance(event, Swap))
    if event.error:
        raise CardiobusError(f"The new {service} failed ({event.error}). The old one is still running.")
    return {"subject": subject, "sample": event.sample, "t": event.t, "previous": event.previous}


def move(remote: ProcessCalls, name: str, node: str) -> None:
    """Stop a process, carry its checkpoints and the end of its journals over, and start it there.

    The journals upstream hold what comes meanwhile. If this is cut short, the old node starts it again.
    """
    board = remote.poll_status()
    movable = {row.name: row for row in board.rows() if SERVICES[row.service].movable}
    if name not in movable:
        raise CardiobusError(f"{name!r} cannot be moved. These can: {', '.join(movable)}.")
    if not board.has_heard(node):
        nodes = ", ".join(dict.fromkeys(row.node for row in board.rows() if board.has_heard(row.node)))
        raise CardiobusError(f"No node named {node!r} is running. These are: {nodes or 'none'}.")
    old, new = node_process(movable[name].node), node_process(node)
    if old == new:
        return
    remote.call(new, "expect", name=name)
    for path in remote.call(old, "release", name=name):
        remote.call(
            new, "store", name=name, path=path, content=remote.call(old, "fetch", name=name, path=path)
        )
    remote.call(new, "adopt", name=name)
    remote.call(old, "forget", name=name)
