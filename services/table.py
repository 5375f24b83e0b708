"""The two tables that describe the system: the topics, and the services that read and write them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, get_args

from ..heart import events as e
from ..heart.signal import Kind

TOPICS: dict[str, tuple[type[e.Event], ...]] = {
    "raw": (e.Interval, e.Marker, e.Setting, e.Battery, e.Sync),
    "filtered": (),
    "heart_sounds": (e.HeartSound, e.Verdict),
    "beats": (e.Beat, e.Quality, e.Gap, e.Disagreement),
    "forecasts": (e.Forecast,),
    "features": (e.Waves, e.PWave, e.Hrv),
    "rhythm": (e.BeatClass, e.Onset, e.Episode),
}
"""The numbered topics and their events. The first two carry samples; any stage may add Swap and Fault."""


@dataclass(frozen=True)
class Service:
    """A kind of process. `target` is its class, and its module has the `Settings` of its `section`.

    `reads` maps each kind of signal that it serves to the topics it needs for that kind. A file waits
    for every `steady` service. An `optional` one runs only if the config has its section. One
    that is not `urgent` lets frames gather for a moment, since waking costs more than reading.

    The module may also have `check(settings)`, which `run` calls before anything starts, and, if it
    is optional, `finish(data, settings, say)`, which `run` calls once everything has stopped.
    """

    name: str
    target: str
    writes: str | None = None
    reads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    section: str | None = None
    steady: bool = False
    optional: bool = False
    movable: bool = False
    urgent: bool = False

    @property
    def module(self) -> ModuleType:
        return import_module(f"{__package__}.{self.target.partition(':')[0]}")

    def load(self) -> Any:
        return getattr(self.module, self.target.partition(":")[2])


def _stage(name: str, writes: str, urgent: bool = True, **reads: str) -> Service:
    """`both` is for an ECG with heart sounds beside it; by default such a signal counts as an ECG."""
    reads.setdefault("both", reads.get("ecg", ""))
    kinds = {kind.replace("both", "ecg+pcg"): tuple(topics.split()) for kind, topics in reads.items()}
    return Service(
        name, f"stages.{name}:{name.title()}", writes, kinds, name, steady=True, movable=True, urgent=urgent
    )


STAGES = {
    stage.name: stage
    for stage in (
        _stage("filter", "filtered", ecg="raw"),
        _stage("detector", "beats", ecg="raw filtered", rr="raw", pcg="raw heart_sounds", other="raw"),
        _stage("forecaster", "forecasts", urgent=False, ecg="beats", rr="beats", pcg="beats"),
        _stage("features", "features", ecg="filtered beats", rr="beats", pcg="beats"),
        _stage("classifier", "rhythm", urgent=False, ecg="filtered beats features", rr="beats", pcg="beats"),
        _stage("auscultation", "heart_sounds", urgent=False, pcg="raw", both="raw beats"),
    )
}


def stages_for(kind: str) -> list[Service]:
    """The stages that serve a kind of signal, each after those that it reads."""
    waiting = [stage for stage in STAGES.values() if kind in stage.reads]
    ordered: list[Service] = []
    while waiting:
        written = {"raw", *(stage.writes for stage in ordered)}
        ready = next(stage for stage in waiting if written.issuperset(stage.reads[kind]))
        waiting.remove(ready)
        ordered.append(ready)
    return ordered


def topics_for(kind: str) -> list[str]:
    return ["raw", *(stage.writes for stage in stages_for(kind) if stage.writes)]


def _sink(name: str, target: str, topics: str, section: str | None = None, **traits: bool) -> Service:
    reads = {kind: tuple(t for t in topics_for(kind) if t in topics.split()) for kind in get_args(Kind)}
    return Service(name, target, None, {k: t for k, t in reads.items() if t}, section or name, **traits)


_EVENTS = "raw heart_sounds beats forecasts features rhythm"

SERVICES = {
    service.name: service
    for service in (
        Service("broker", "broker:Hub", urgent=True),
        Service("source", "source.file:FileSource", "raw", urgent=True),
        *STAGES.values(),
        _sink(
            "sonifier", "sonifier.service:Sonifier", _EVENTS, "sound", steady=True, movable=True, urgent=True
        ),
        _sink("recorder", "recorder:Recorder", " ".join(TOPICS), steady=True),
        _sink("gateway", "gateway.service:Gateway", " ".join(TOPICS)),
        _sink("alerts", "alerts.service:Alerts", "filtered beats rhythm", steady=True, optional=True),
        _sink("archive", "archive.service:Archive", "", optional=True),
        _sink("lsl", "lsl:Lsl", "raw beats", steady=True, optional=True, urgent=True),
    )
}
