"""The classifier: a class for each beat, the episodes of the rhythm, and the HRV of normal beats."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from msgspec import Meta

from ..heart.events import Beat, BeatClass, Episode, Event, Gap, Onset, in_order
from ..heart.signal import Signal
from ..heart.species import SPECIES, stretched
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

if TYPE_CHECKING:
    from ..heart.rhythm.monitor import RhythmMonitor

ALGORITHMS = {
    "default": "cardiobus.heart.rhythm.beat_classes:LearnedClassifier",
    "patel": "cardiobus.heart.rhythm.patel:Patel",
}
_, BRADY_BPM, TACHY_BPM = SPECIES["human"]
APNEA_GAP_S = 5.0
"""Apnea is judged in whole minutes, which a few lost beats do not spoil."""

WITHOUT_ECG = ("brady", "tachy", "noise")
"""A missed S1 or pulse wave looks like a pause, and a child's breathing like AF: these name no more."""


class Settings(StageSettings, frozen=True):
    """Without `tachy_bpm` the algorithm's own limit holds: 110 for `patel`, otherwise 100.

    Another species has its own limits in place of these defaults.
    """

    brady_bpm: Annotated[float, Meta(ge=10, le=1000)] = BRADY_BPM
    tachy_bpm: Annotated[float, Meta(ge=40, le=2000)] | None = None
    pause_s: Annotated[float, Meta(ge=1, le=4)] = 2.0
    apnea: Literal["default", "hilbert", "off"] = "default"

    def __post_init__(self) -> None:
        if self.brady_bpm >= (self.tachy_bpm or TACHY_BPM):
            raise ValueError("brady_bpm must be below tachy_bpm")


class Classifier(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        from ..heart.apnea.monitor import ApneaMonitor
        from ..heart.hrv.windows import NormalWindows
        from ..heart.rhythm import monitor  # noqa: F401  A checkpoint thaws only into loaded classes.
        from ..heart.rhythm.patterns import RhythmLimits

        super().__init__(signal, settings)
        self.classifier = algorithm("classifier", settings.algorithm, ALGORITHMS)()
        self.scale, brady_bpm, tachy_bpm = SPECIES[signal.species]
        is_adult = signal.species == "human"
        tachy_bpm = settings.tachy_bpm or (getattr(self.classifier, "tachy_bpm", 0) * is_adult or tachy_bpm)
        brady_bpm = brady_bpm if settings.brady_bpm == BRADY_BPM else settings.brady_bpm
        self.limits = RhythmLimits(brady_bpm / self.scale, tachy_bpm / self.scale, settings.pause_s, is_adult)
        self.monitor: RhythmMonitor | None = None
        self.apnea = ApneaMonitor(settings.apnea) if is_adult and settings.apnea != "off" else None
        self.has_ecg = bool(signal.columns("ecg"))
        self.hrv = NormalWindows(signal.rate, self.has_ecg, self.scale)
        self.raised: dict[str, Onset] = {}
        self.now = 0.0
        self.is_consistent = True

    def step(self, step: Step) -> StepResult:
        self.is_consistent = False
        self.monitor = self.monitor or self._new_monitor(step.start)
        given, unclassed = _without_pulse_beats(step.events) if self.has_ecg else (step.events, [])
        events = stretched(
            self.monitor.push(step.stop, step.filtered, stretched(given, self.scale)), 1 / self.scale
        )
        events += self.hrv.push(step.start, step.stop, [*given, *events]) + unclassed
        if self.apnea:
            for event in step.events:
                if type(event) is Beat:
                    events += self.apnea.push(event)
                elif type(event) is Gap and event.end - event.t > APNEA_GAP_S:
                    self.apnea.interrupt(event)
        self.now, self.is_consistent = max(step.stop - 1, 0) / self.signal.rate, True
        return StepResult(self._publish(events) if events else events)

    def finish(self) -> list[Event]:
        events = stretched(self.monitor.finish(), 1 / self.scale) if self.monitor else []
        events += self.hrv.finish(events)
        return self._publish(events + (self.apnea.finish(self.now) if self.apnea else []))

    def take_over(self, old: Self, warm_up_events: list[Event]) -> list[Event]:
        """Only the classifier and the limits are new: templates, evidence and open episodes carry on.

        A stage that failed halfway through a step is not built upon. Its episodes end where it did.
        """
        warmed_up, self.monitor, self.raised, self.now = self.monitor, None, dict(old.raised), old.now
        if not (old.is_consistent and warmed_up and old.monitor):
            return self._cut_short(*self.raised)
        self.monitor, self.hrv = old.monitor, old.hrv
        self.monitor.classifier, self.monitor.limits = warmed_up.classifier, self.limits
        if self.settings.apnea != old.settings.apnea:
            return self._cut_short("apnea")
        self.apnea = old.apnea
        return []

    def _new_monitor(self, start: int) -> "RhythmMonitor":
        from ..heart.rhythm.monitor import RhythmMonitor

        leads = len(self.signal.columns("ecg"))
        return RhythmMonitor(self.signal.rate / self.scale, leads, start, self.classifier, self.limits)

    def _publish(self, events: list[Event]) -> list[Event]:
        if self.signal.kind in ("pcg", "ppg"):
            events = [e for e in events if not isinstance(e, Onset | Episode) or e.label in WITHOUT_ECG]
        for event in events:
            if type(event) is Onset:
                self.raised[event.label] = event
            elif type(event) is Episode:
                del self.raised[event.label]
        return in_order(events)

    def _cut_short(self, *labels: str) -> list[Event]:
        from ..heart.rhythm.episodes import ended

        return self._publish(
            [ended(self.raised[label], self.now, self.now) for label in labels if label in self.raised]
        )


def _without_pulse_beats(events: Sequence[Event]) -> tuple[Sequence[Event], list[Event]]:
    """The ECG's own events, and the class Q for each beat that a pulse gave in its place."""
    theirs = [event for event in events if type(event) is Beat and event.sensor]
    if not theirs:
        return events, []
    own = [event for event in events if not (type(event) is Beat and event.sensor)]
    return own, [BeatClass(t=beat.t, decided=beat.decided, label="Q") for beat in theirs]
