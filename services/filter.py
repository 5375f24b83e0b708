"""The filter: raw samples in, the ECG channels out, without DC, mains and hiss."""

from typing import Literal

from ..heart.signal import Signal
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

ALGORITHMS = {
    "default": "cardiobus.heart.filters.band:StandardFilter",
    "monitor": "cardiobus.heart.filters.band:MonitorFilter",
    "diagnostic": "cardiobus.heart.filters.band:DiagnosticFilter",
}


class Settings(StageSettings, frozen=True):
    mains: Literal["auto", "off", 50, 60] = "auto"


class Filter(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        super().__init__(signal, settings)
        self.columns = signal.columns("ecg")
        kind = algorithm("filter", settings.algorithm, ALGORITHMS)
        scale = (signal.time_scale,) if settings.algorithm in ALGORITHMS else ()
        self.filter = kind(signal.rate, len(self.columns), settings.mains, *scale)
        self.is_all_ecg = len(self.columns) == len(signal.channels)

    def step(self, step: Step) -> StepResult:
        return StepResult(
            samples=self.filter.push(step.raw if self.is_all_ecg else step.raw[:, self.columns])
        )
