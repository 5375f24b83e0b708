"""What can be measured on the beats: their waves, their variability, and without a belt the breaths."""

from math import isfinite
from typing import TYPE_CHECKING, Self

from ..heart.breathing.from_ecg import EcgBreaths
from ..heart.events import Beat, Event, Gap
from ..heart.signal import Signal
from ..heart.species import stretched
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

if TYPE_CHECKING:
    from ..heart.waves.delineator import Delineator

ALGORITHMS = {"default": "cardiobus.heart.waves.delineator:Delineator"}


class Settings(StageSettings, frozen=True):
    """`algorithm` names the delineator."""


class Features(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        from ..heart.hrv.windows import HrvWindows

        super().__init__(signal, settings)
        delineator = algorithm("delineator", settings.algorithm, ALGORITHMS)
        self.scale = signal.time_scale
        self.delineator: Delineator | None = (
            delineator(signal.rate / self.scale) if signal.columns("ecg") else None
        )
        self.variability = HrvWindows(time_scale=self.scale)
        self.breaths = EcgBreaths() if self.delineator and not signal.columns("resp") else None
        self.stop: int | None = None

    def step(self, step: Step) -> StepResult:
        if self.stop is None:
            self.variability.whole_since = step.start / self.signal.rate
        self.stop = step.stop
        # First, since it may be a plug-in: if that fails, its successor is given this step again.
        waves = self._waves(step)
        events: list[Event] = []
        for event in step.events:
            if type(event) is Beat or type(event) is Gap:
                if event.decided > self.variability.deadline:
                    events += self._overdue(round(event.decided * self.signal.rate))
                if type(event) is Beat:
                    events += self.variability.push(event)
                elif type(event) is Gap:
                    events += self.variability.interrupt(event)
        return StepResult(events + self._overdue(step.stop) + waves)

    def _waves(self, step: Step) -> list[Event]:
        if not self.delineator:
            return []
        beats = stretched(
            [event for event in step.events if type(event) is Beat and not event.sensor], self.scale
        )
        found = self.delineator.push(step.start, step.filtered, beats)
        if self.breaths and (beats or found):
            found += self.breaths.push(beats, found)
        return stretched(found, 1 / self.scale)

    def finish(self) -> list[Event]:
        if self.stop is None:
            return []
        waves = stretched(self.delineator.finish(), 1 / self.scale) if self.delineator else []
        return [*waves, *self.variability.finish((self.stop - 1) / self.signal.rate)]

    def take_over(self, old: Self, warm_up_events: list[Event]) -> list[Event]:
        """A warm-up is shorter than the longest window, so the old intervals are kept."""
        if self.stop is not None:
            self.variability, self.breaths = old.variability, old.breaths
        return []

    def _overdue(self, before: int) -> list[Event]:
        """The window that no beat has closed by the time of sample `before`."""
        due = self.variability.deadline * self.signal.rate
        if isfinite(due) and round(due) < before:
            return [*self.variability.cut_short(round(due) / self.signal.rate)]
        return []
