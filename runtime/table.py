"""The two tables that describe the system: the topics, and the services that read and write them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from ..heart import events as e

TOPICS: dict[str, tuple[type[e.Event], ...]] = {
    "raw": (e.Interval, e.Marker, e.Setting, e.Battery, e.Sync),
    "filtered": (),
    "heart_sounds": (e.HeartSound, e.Verdict),
    "beats": (e.Beat, e.Quality, e.Gap, e.Disagreement),
    "forecasts": (e.Forecast,),
    "features": (e.Waves, e.PWave, e.Hrv),
    "rhythm": (e.BeatClass, e.Onset, e.Episode, e.Hrv),
}
"""The numbered topics and their events. The first two carry samples; any stage may add Swap and Fault."""

SAMPLE_TOPICS = ("raw", "filtered")


@dataclass(frozen=True, kw_only=True)
class Service:
    """A kind of service.

    Its module has the `Settings` of its config section. It may also have `check(settings)`, which `run`
    calls before anything starts, and `finish(data, settings, say)`, which it calls once all has stopped.
    """

    name: str
    target: str
    """What builds it, as `module:name` under `services/`."""
    section: str | None = None
    """Its section of the config."""
    reads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a stage: each kind of signal that it serves, and the topics that it needs for that kind."""
    listens_to: tuple[str, ...] = ()
    """For a sink: the topics that it takes, of those that a signal has."""
    writes: str | None = None
    plugin_role: str = ""
    """What its algorithms are called. Packages offer them in the entry point group `cardiobus.<role>s`."""
    applies_backpressure: bool = True
    """A file source waits for it."""
    optional: bool = False
    """It runs only if the config has its section."""
    movable: bool = False
    urgent: bool = False
    """It handles what comes at once. Others let it gather for a moment, and run at batch priority."""
    every_tick: tuple[str, ...] = ()
    """The topics of which it needs each block as soon as it exists. It gets the others in batches."""
    on_beat_path: bool = False
    """It is on the way from a sample to its sound. A file waits for these; the others catch up later."""
    has_kernels: bool = False
    """It uses numba, so its first start compiles."""
    replayable: bool = False
    """Its output is as large as its input and cheap to make again, so it is kept off the disk."""
    carries_raw: bool = False
    """Each tick it sends its input along with its output, so that a reader of both is woken once."""

    @property
    def module(self) -> ModuleType:
        return import_module(f"cardiobus.services.{self.target.partition(':')[0]}")

    def load(self) -> Any:
        return getattr(self.module, self.target.partition(":")[2])

    @property
    def all_topics(self) -> set[str]:
        return {*self.listens_to, *(topic for topics in self.reads.values() for topic in topics)}

    def topics(self, kind: str) -> tuple[str, ...]:
        """What it reads of a kind of signal."""
        if self.listens_to:
            return tuple(topic for topic in topics_for(kind) if topic in self.listens_to)
        return self.reads.get(kind, ())


_SERVICES = (
    Service(name="broker", target="broker:BrokerWorker", on_beat_path=True, urgent=True),
    Service(
        name="source", target="source.service:source_worker", writes="raw", on_beat_path=True, urgent=True
    ),
    Service(
        name="filter",
        target="filter:Filter",
        section="filter",
        reads={"ecg": ("raw",), "ecg+pcg": ("raw",)},
        writes="filtered",
        plugin_role="filter",
        every_tick=("raw",),
        on_beat_path=True,
        has_kernels=True,
        replayable=True,
        carries_raw=True,
        movable=True,
        urgent=True,
    ),
    Service(
        name="detector",
        target="detector:Detector",
        section="detector",
        reads={
            "ecg": ("raw", "filtered"),
            "ecg+pcg": ("raw", "filtered"),
            "pcg": ("raw", "heart_sounds"),
            "rr": ("raw",),
            "other": ("raw",),
        },
        writes="beats",
        plugin_role="detector",
        every_tick=("raw", "filtered", "heart_sounds"),
        on_beat_path=True,
        has_kernels=True,
        movable=True,
        urgent=True,
    ),
    Service(
        name="forecaster",
        target="forecaster:Forecaster",
        section="forecaster",
        reads={"ecg": ("beats",), "ecg+pcg": ("beats",), "pcg": ("beats",), "rr": ("beats",)},
        writes="forecasts",
        plugin_role="forecaster",
        movable=True,
    ),
    Service(
        name="features",
        target="features:Features",
        section="features",
        reads={
            "ecg": ("filtered", "beats"),
            "ecg+pcg": ("filtered", "beats"),
            "pcg": ("beats",),
            "rr": ("beats",),
        },
        writes="features",
        plugin_role="delineator",
        has_kernels=True,
        movable=True,
        urgent=True,
    ),
    Service(
        name="classifier",
        target="classifier:Classifier",
        section="classifier",
        reads={
            "ecg": ("filtered", "beats", "features"),
            "ecg+pcg": ("filtered", "beats", "features"),
            "pcg": ("beats",),
            "rr": ("beats",),
        },
        writes="rhythm",
        plugin_role="classifier",
        has_kernels=True,
        movable=True,
    ),
    Service(
        name="auscultation",
        target="auscultation:Auscultation",
        section="auscultation",
        reads={"ecg+pcg": ("raw", "beats"), "pcg": ("raw",)},
        writes="heart_sounds",
        plugin_role="auscultation",
        every_tick=("raw", "beats"),
        on_beat_path=True,
        has_kernels=True,
        movable=True,
    ),
    Service(
        name="sonifier",
        target="sonifier.service:Sonifier",
        section="sound",
        listens_to=("raw", "heart_sounds", "beats", "forecasts", "features", "rhythm"),
        plugin_role="sound",
        on_beat_path=True,
        movable=True,
        urgent=True,
    ),
    Service(name="recorder", target="recorder:Recorder", section="recorder", listens_to=(*TOPICS,)),
    Service(
        name="gateway",
        target="gateway.service:Gateway",
        section="gateway",
        listens_to=(*TOPICS,),
        applies_backpressure=False,
    ),
    Service(
        name="alerts",
        target="alerts.service:Alerts",
        section="alerts",
        listens_to=("filtered", "beats", "rhythm"),
        optional=True,
    ),
    Service(name="archive", target="archive.service:Archive", section="archive", optional=True),
    Service(
        name="lsl",
        target="lsl:Lsl",
        section="lsl",
        listens_to=("raw", "beats"),
        every_tick=("raw", "beats"),
        optional=True,
        urgent=True,
    ),
)

SERVICES = {service.name: service for service in _SERVICES}
STAGES = {service.name: service for service in _SERVICES if service.reads}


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
