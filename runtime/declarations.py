"""The stages that users declare, in a config or by an entry point."""

import sys
from collections.abc import Iterator, Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from msgspec.structs import replace

from ..errors import CardiobusError
from ..heart.events import TYPES
from . import plugins
from .config import StageDeclaration, checked
from .plugins.loading import COMMAND
from .service_table import BUILT_IN_SERVICES, BUILT_IN_TOPICS

_NOTICES = ("ack", "batch", "call", "clock", "heads", "hello", "live", "notes", "ping", "pong", "reply")
_RESERVED = {*_NOTICES, "resend", "resent", "route", "sensor", "status", "node", "note", "release", "sound"}
"""The bus's own topics, and the names that commands and OSC have taken."""


@cache
def _installed() -> dict[str, str]:
    return plugins.entry_points("stage")


def completed(
    given: Mapping[str, StageDeclaration], named: Mapping[str, str], folder: Path | None
) -> dict[str, StageDeclaration]:
    """A config's stages and the installed ones, each with its target and all that its class declares."""
    if folder and str(folder) not in sys.path:
        sys.path.append(str(folder))
    wanted = {name: StageDeclaration() for name in _installed()} | dict(given)
    stages = {name: _complete(name, each, named) for name, each in wanted.items() if each.enabled}
    for name in stages:
        for fault in _faults(name, stages):
            raise CardiobusError(f"[stages.{name}]: {fault}")
    try:
        TopologicalSorter({each.topic: each.reads or () for each in stages.values()}).prepare()
    except CycleError as error:
        circle = ", ".join(error.args[1][1:])
        raise CardiobusError(f"The stages of {circle} wait for each other. Check their `reads`.") from None
    return stages


def _complete(name: str, given: StageDeclaration, named: Mapping[str, str]) -> StageDeclaration:
    target = plugins.resolve("stage", given.algorithm or name, {**named})
    declared = StageDeclaration()
    if (given.reads is None or given.events is None) and not target.startswith(COMMAND):
        kind = plugins.load("stage", target, {})
        keys = [key for key in ("reads", "events", "topic", "channel", "settings") if hasattr(kind, key)]
        declared = checked({key: getattr(kind, key) for key in keys}, StageDeclaration, target)
    return replace(
        given,
        algorithm=target,
        reads=given.reads or declared.reads,
        events=given.events or declared.events,
        topic=given.topic or declared.topic or name,
        channel=given.channel or declared.channel,
        settings=declared.settings | given.settings,
    )


def _faults(name: str, stages: Mapping[str, StageDeclaration]) -> Iterator[str]:
    own, topics = stages[name], [*BUILT_IN_TOPICS, *(str(each.topic) for each in stages.values())]
    if name in {*BUILT_IN_SERVICES, *_RESERVED} or "-" in name:
        yield "that name is taken, or holds a dash. Choose another."
    if own.topic in _RESERVED or topics.count(str(own.topic)) > 1:
        yield f"the topic {own.topic!r} is taken. Give the stage another `topic`."
    if not own.reads or not own.events:
        yield 'say what it reads and publishes, as in reads = ["beats"] and events = ["tempo"].'
    for topic in set(own.reads or ()) - set(topics):
        yield f"there is no topic {topic!r} to read. The topics are: {', '.join(topics)}."
    if len(set(own.reads or ())) < len(own.reads or ()):
        yield "`reads` lists a topic twice. List it once."
    for event in {*TYPES, *_RESERVED} & set(own.events or ()):
        yield f"{event!r} is one of our own events. Choose another name."
    if "algorithm" in own.settings:
        yield "a setting cannot be called algorithm. Choose another name."
