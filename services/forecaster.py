"""After each beat, when the next is due."""

from typing import Annotated

from msgspec import Meta

from ..heart.events import Beat, Event, Forecast
from ..heart.forecast import Expectation, ForecastModel
from ..heart.signal import Signal
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

ALGORITHMS = {
    "default": "cardiobus.heart.forecast.adaptive:AdaptiveForecast",
    "adaptive": "cardiobus.heart.forecast.adaptive:AdaptiveForecast",
    "average": "cardiobus.heart.forecast.window:AverageForecast",
    "regression": "cardiobus.heart.forecast.window:RegressionForecast",
}


class Settings(StageSettings, frozen=True):
    intervals: Annotated[int, Meta(ge=2, le=1000, description="How many intervals to look back on")] = 20


class Forecaster(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        super().__init__(signal, settings)
        kind = algorithm("forecaster", settings.algorithm, ALGORITHMS)
        self.model: ForecastModel = kind(settings.intervals)
        self.expected: Expectation | None = None

    def step(self, step: Step) -> StepResult:
        forecasts: list[Event] = []
        for beat in step.events:
            if type(beat) is Beat:
                # The first beat after a gap brings no interval, so the last expectation stands.
                if beat.rr:
                    self.expected = self._expect(beat.rr)
                if self.expected:
                    interval, sd = self.expected
                    forecasts.append(Forecast(t=beat.t, decided=beat.decided, next=beat.t + interval, sd=sd))
        return StepResult(forecasts)

    def _expect(self, rr: float) -> Expectation:
        scale = self.signal.time_scale
        interval, sd = self.model.push(rr * scale)
        return interval / scale, sd and sd / scale
