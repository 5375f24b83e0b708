"""The two tables that describe the system: the topics, and the services that read and write them."""

from collections.abc import Iterable
from typing import Any

from ..heart import events as e
from .config import StageDeclaration
from .service import DeclaredStage, Service

TOPICS: dict[str, tuple[type[e.Event], ...]] = {
    "raw": (e.Interval, e.Marker, e.Setting, e.Battery, e.Sync, e.OtherBeat),
    "filtered": (),
    "heart_sounds": (e.HeartSound, e.Verdict),
    "pulse": (e.PulseWave, e.PulseQuality),
    "beats": (e.Beat, e.Quality, e.Gap, e.Disagreement, e.PulseArrival),
    "breathing": (e.Breath,),
    "forecasts": (e.Forecast,),
    "features": (e.Waves, e.PWave, e.Hrv, e.Breath),
    "rhythm": (e.BeatClass, e.Onset, e.Episode, e.FibrillationWave, e.Hrv),
}
"""The numbered topics and their events. The first two carry samples; any stage may add Swap and Fault."""

SAMPLE_TOPICS = ("raw", "filtered")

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
            "ppg": ("raw",),
            "rr": ("raw",),
            "other": ("raw",),
        },
        also_reads=("pulse",),
        writes="beats",
        plugin_role="detector",
        every_tick=("raw", "filtered", "heart_sounds", "pulse"),
        on_beat_path=True,
        has_kernels=True,
        movable=True,
        urgent=True,
    ),
    Service(
        name="forecaster",
        target="forecaster:Forecaster",
        section="forecaster",
        reads=dict.fromkeys(("ecg", "ecg+pcg", "pcg", "ppg", "rr"), ("beats",)),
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
            "ppg": ("beats",),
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
            "ppg": ("beats",),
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
    DeclaredStage.of(
        "pulse",
        StageDeclaration(
            algorithm="cardiobus.services.pulse:PulseStage",
            reads=["raw"],
            events=["pulse", "pulse_quality"],
            channel="ppg",
        ),
        every_tick=("raw",),
        on_beat_path=True,
        urgent=True,
    ),
    DeclaredStage.of(
        "breathing",
        StageDeclaration(
            algorithm="cardiobus.services.breathing:BreathingStage",
            reads=["raw", "beats"],
            events=["breath"],
            channel="resp",
            settings={"inverted": False},
        ),
        section="breathing",
    ),
    Service(
        name="sonifier",
        target="sonifier.service:Sonifier",
        section="sound",
        listens_to=("raw", "heart_sounds", "beats", "forecasts", "features", "rhythm"),
        listens_to_declared=True,
        plugin_role="sound",
        on_beat_path=True,
        movable=True,
        urgent=True,
    ),
    Service(
        name="recorder",
        target="recorder:Recorder",
        section="recorder",
        listens_to=(*TOPICS,),
        listens_to_declared=True,
    ),
    Service(
        name="gateway",
        target="gateway.service:Gateway",
        section="gateway",
        listens_to=(*TOPICS,),
        listens_to_declared=True,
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
BUILT_IN_SERVICES, BUILT_IN_STAGES, BUILT_IN_TOPICS = dict(SERVICES), dict(STAGES), dict(TOPICS)


def add_stages(declared: Iterable[DeclaredStage]) -> None:
    """Add a run's own stages and their topics to the tables, in place of any earlier run's."""
    added = {stage.name: stage for stage in declared}
    topics = {stage.writes: (e.Custom,) for stage in added.values()}
    tables: list[tuple[dict[Any, Any], dict[Any, Any]]] = [
        (SERVICES, BUILT_IN_SERVICES | added),
        (STAGES, BUILT_IN_STAGES | added),
        (TOPICS, BUILT_IN_TOPICS | topics),
    ]
    for table, rows in tables:
        if table != rows:  # The gateway does this again while its other threads read.
            table.clear()
            table.update(rows)
