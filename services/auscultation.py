"""Finds S1 and S2 in a stethoscope's sound, and says whether they sound normal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from msgspec import Meta

from ..heart.events import Beat, Event, HeartSound, OtherBeat
from ..heart.signal import Signal
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

if TYPE_CHECKING:
    from ..heart.auscultation.analyser import SoundAnalyser

ALGORITHMS = {
    "default": "cardiobus.heart.auscultation.markov:MarkovAnalyser",
    "hht": "cardiobus.heart.auscultation.hht:HhtAnalyser",
}


class Settings(StageSettings, frozen=True):
    """`use_ecg` lets the R peaks of the subject's ECG, if there is one, point out S1.

    `high` and `low` are the thresholds of `hht`, as shares of the envelope's mean peak.
    """

    use_ecg: bool = True
    high: Annotated[float, Meta(gt=0, lt=1)] = 0.3
    low: Annotated[float, Meta(gt=0, lt=1)] = 0.1

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise ValueError("low must not be above high")


class Auscultation(Stage):
    """Listens to the subject's first channel of heart sounds."""

    def __init__(self, signal: Signal, settings: Settings) -> None:
        super().__init__(signal, settings)
        self.column = signal.columns("pcg")[0]
        self.analyser = self._analyser(0)
        self.begun = False
        self.reported_until = 0.0

    def _analyser(self, start: int) -> "SoundAnalyser":
        method = algorithm("auscultation", self.settings.algorithm, ALGORITHMS)
        thresholds = (self.settings.high, self.settings.low) if self.settings.algorithm == "hht" else ()
        analyser: SoundAnalyser = method(self.signal.rate, start, *thresholds)
        return analyser

    def step(self, step: Step) -> StepResult:
        if not self.begun:
            self.analyser, self.begun = self._analyser(step.start), True
        sound = step.raw[:, self.column] if len(step.raw) else step.raw.ravel()
        beats = _r_peaks(step.events) if self.settings.use_ecg else []
        return StepResult(self._unreported(self.analyser.push(sound, beats)))

    def finish(self) -> list[Event]:
        return self._unreported(self.analyser.finish())

    def take_over(self, old: Self, warm_up_events: list[Event]) -> list[Event]:
        self.reported_until = old.reported_until
        return self._unreported([event for event in warm_up_events if isinstance(event, HeartSound)])

    def _unreported(self, events: list[Event]) -> list[Event]:
        """Without the sounds that a predecessor has reported already."""
        fresh: list[Event] = []
        for event in events:
            if isinstance(event, HeartSound):
                if event.t < self.reported_until:
                    continue
                self.reported_until = event.end
            fresh.append(event)
        return fresh


def _r_peaks(events: Sequence[Event]) -> list[Beat]:
    """Those of this signal's ECG, or of another sensor's. A beat from a pulse is too vague in time."""
    return [
        Beat(t=event.t, decided=event.decided)
        for event in events
        if isinstance(event, Beat)
        and not event.sensor
        or isinstance(event, OtherBeat)
        and event.kind == "ecg"
    ]
