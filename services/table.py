"""The two tables that describe the system: the topics, and the services that read and write them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from ..heart import events as e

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
    """`reads` maps each kind of signal that a stage serves to the topics it needs for that kind."""

    name: str
    target: str
    writes: str | None = None
    reads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def load(self) -> Any:
        module, _, name = self.target.partition(":")
        return getattr(import_module(f"{__package__}.{module}"), name)


def _reading(
    ecg: str = "", rr: str = "", pcg: str = "", both: str = "", other: str = ""
) -> dict[str, tuple[str, ...]]:
    kinds = {"ecg": ecg, "rr": rr, "pcg": pcg, "ecg+pcg": both or ecg, "other": other}
    return {kind: tuple(topics.split()) for kind, topics in kinds.items() if topics}


STAGES = {
    service.name: service
    for service in (
        Service("filter", "stages.filter:Filter", "filtered", _reading(ecg="raw")),
        Service(
            "detector",
            "stages.detector:Detector",
            "beats",
            _reading(ecg="raw filtered", rr="raw", pcg="raw heart_sounds", other="raw"),
        ),
        Service(
            "forecaster",
            "stages.forecaster:Forecaster",
            "forecasts",
            _reading(ecg="beats", rr="beats", pcg="beats"),
        ),
        Service(
            "features",
            "stages.features:Features",
            "features",
            _reading(ecg="filtered beats", rr="beats", pcg="beats"),
        ),
        Service(
            "classifier",
            "stages.classifier:Classifier",
            "rhythm",
            _reading(ecg="filtered beats features", rr="beats", pcg="beats"),
        ),
        Service(
            "auscultation",
            "stages.auscultation:Auscultation",
            "heart_sounds",
            _reading(pcg="raw", both="raw beats"),
        ),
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
