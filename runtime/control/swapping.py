"""Changing a stage's settings, or its node, while it runs."""

from typing import Any

from ...errors import CardiobusError
from ...heart.events import Swap
from ..service_table import SERVICES, STAGES
from ..status import DOUBLED, MISSING
from ..status_table import node_process
from .process_calls import ProcessCalls

TRIAL_S = 120.0
"""A plug-in may be slow to load, and is tried for each subject."""


def swap(
    calls: ProcessCalls, service: str, changes: dict[str, Any], subject: str | None
) -> list[dict[str, Any]]:
    """Try the new settings, put the change into each stream, and say where it took effect.

    A source that is stopped begins its next stream with the change.
    """
    sources = calls.sources(subject)
    playing = {source.info["stream"]: source for source in sources if source.info["stream"]}
    stopped = {source.name: source for source in sources if source.info["can_resume"]}
    signals = {key: calls.call(source.name, "signal") for key, source in (playing | stopped).items()}
    served = dict.fromkeys(
        key
        for process in calls.processes(service)
        for key in calls.call_within(TRIAL_S, process.name, "try_settings", changes=changes, signals=signals)
    )
    if not served:
        raise CardiobusError(f"No running signal passes through the {service}. See `cardiobus status`.")
    chosen = {each: (playing | stopped)[each] for each in served}
    seqs = {
        each: calls.call(s.name, "change_settings", service=service, changes=changes)
        for each, s in chosen.items()
    }
    return [
        _outcome(calls, service, each, seq, chosen[each].info["subject"])
        if each in playing
        else {"subject": chosen[each].info["subject"], "sample": 0, "t": 0.0, "previous": None}
        for each, seq in seqs.items()
    ]


def _outcome(calls: ProcessCalls, service: str, stream: str, seq: int, subject: str) -> dict[str, Any]:
    block = calls.block(str(STAGES[service].writes), stream, seq)
    if block is None:
        raise CardiobusError(
            f"The {service} is behind: it will make the change when it gets there. See `cardiobus status`."
        )
    event = next(event for event in block.events if isinstance(event, Swap))
    if event.error:
        raise CardiobusError(f"The new {service} failed ({event.error}). The old one is still running.")
    return {"subject": subject, "sample": event.sample, "t": event.t, "previous": event.previous}


def move(calls: ProcessCalls, name: str, node: str) -> None:
    """Stop a process, carry its checkpoints and the end of its journals over, and start it there.

    The journals upstream hold what comes meanwhile. If this is cut short, the old node starts it again.
    """
    table = calls.poll_until_heard()
    movable = {row.name: row for row in table.rows() if getattr(SERVICES.get(row.service), "movable", False)}
    if name not in movable:
        raise CardiobusError(f"{name!r} cannot be moved. These can: {', '.join(movable)}.")
    if not table.has_heard(node):
        nodes = ", ".join(dict.fromkeys(row.node for row in table.rows() if table.has_heard(row.node)))
        raise CardiobusError(f"No node named {node!r} is running. These are: {nodes or 'none'}.")
    if movable[name].state in (MISSING, DOUBLED):
        raise CardiobusError(f"{name} is {movable[name].state}. Give all nodes the same config first.")
    old, new = node_process(movable[name].node), node_process(node)
    if old == new:
        return
    calls.reach(movable[name].node)
    calls.call(new, "expect", name=name)
    for path in calls.call(old, "release", name=name):
        calls.call(new, "store", name=name, path=path, content=calls.call(old, "fetch", name=name, path=path))
    calls.call(old, "learn", moves=calls.call(new, "adopt", name=name))
