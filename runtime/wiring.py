"""What follows from the table for one signal: its stages, its topics, and who reads which."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..heart.events import Custom
from .service import ANY_KIND, DeclaredStage, Service
from .service_table import STAGES, TOPICS

if TYPE_CHECKING:  # The broker and `run` do without numpy.
    from ..heart.signal import Signal


def inputs_for(signal: "Signal", stages: Iterable[Service] | None = None) -> dict[str, tuple[str, ...]]:
    """The stages that serve a signal, each after those that it reads, with the topics that it reads."""
    waiting = [stage for stage in (STAGES.values() if stages is None else stages) if _serves(stage, signal)]
    written: set[str | None] = {"raw"}
    inputs: dict[str, tuple[str, ...]] = {}
    while ready := [stage for stage in waiting if written.issuperset(_needs(stage, signal))]:
        coming = {stage.writes for stage in waiting}
        stage = next((each for each in ready if coming.isdisjoint(each.also_reads)), ready[0])
        inputs[stage.name] = (*_needs(stage, signal), *(each for each in stage.also_reads if each in written))
        waiting.remove(stage)
        written.add(stage.writes)
    return inputs


def topics_for(signal: "Signal") -> list[str]:
    return ["raw", *(str(STAGES[name].writes) for name in inputs_for(signal))]


def inputs_of(service: Service, signal: "Signal") -> tuple[str, ...]:
    """What a stage or a sink reads of a signal."""
    if service.reads:
        return inputs_for(signal).get(service.name, ())
    return tuple(topic for topic in topics_for(signal) if topic in all_inputs(service))


def all_inputs(service: Service) -> set[str]:
    """What a service reads of any signal."""
    declared = [str(stage.writes) for stage in STAGES.values() if isinstance(stage, DeclaredStage)]
    needed = [topic for topics in service.reads.values() for topic in topics]
    return {
        *needed,
        *service.also_reads,
        *service.listens_to,
        *(declared if service.listens_to_declared else ()),
    }


def event_types(stage: Service) -> list[str]:
    """The names of the events that a stage publishes."""
    if isinstance(stage, DeclaredStage):
        return list(stage.declaration.events or ())
    return [str(kind.__struct_config__.tag) for kind in TOPICS[str(stage.writes)] if kind is not Custom]


def _needs(stage: Service, signal: "Signal") -> tuple[str, ...]:
    return stage.reads.get(signal.kind) or stage.reads.get(ANY_KIND, ())


def _serves(stage: Service, signal: "Signal") -> bool:
    labels = {label.casefold() for channel in signal.channels for label in (channel.kind, channel.name)}
    return bool(_needs(stage, signal)) and (stage.channel is None or stage.channel.casefold() in labels)
