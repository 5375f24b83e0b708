"""The detector: beats with their intervals, signal quality and gaps, from any kind of sensor."""

import math

import numpy as np

from ...heart.beats.chain import Chain
from ...heart.beats.gaps import GapFinder
from ...heart.beats.intervals import IntervalBeats
from ...heart.events import Beat, Event, HeartSound, Interval, Quality, in_order
from ...heart.signal import Signal
from .. import plugins
from ..stage import Output, Stage, StageSettings, Step

ALGORITHMS = {
    "default": "cardiobus.heart.detectors.pan_tompkins:PanTompkins",
    "pan-tompkins": "cardiobus.heart.detectors.pan_tompkins:PanTompkins",
}


class Settings(StageSettings, frozen=True):
    shadow: str | None = None


class Detector(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        super().__init__(signal, settings)
        self.gaps, self.chain, self.intervals = GapFinder(signal.rate), Chain(), IntervalBeats()
        self.start: int | None = None
        self.stop = 0
        if "ecg" in signal.kind:
            self.detector = plugins.load("detector", settings.algorithm, ALGORITHMS)(signal.rate)

    def step(self, step: Step) -> Output:
        rate, kind = self.signal.rate, self.signal.kind
        if kind == "rr":
            return Output([b for e in step.events if isinstance(e, Interval) for b in self.intervals.take(e)])
        self.start, self.stop = step.start if self.start is None else self.start, step.stop
        events = self.gaps.push(step.raw, step.start)
        if kind == "pcg":
            sounds = [e for e in step.events if isinstance(e, HeartSound) and e.label == "S1"]
            events += [Beat(t=e.t, decided=e.decided) for e in sounds]
        elif kind != "other":
            for peak, decided in self.detector.push(np.array(step.filtered[:, 0])):
                events.append(
                    Beat(
                        t=max(0.0, (self.start + peak) / rate - 0.003), decided=(self.start + decided) / rate
                    )
                )
            for k in range(max(0, int(step.start / rate) - 1), int(step.stop / rate) + 1):
                if step.start <= (last := math.ceil((k + 1) * rate) - 1) < step.stop:
                    events.append(
                        Quality(t=float(k), end=k + 1.0, decided=last / rate, usable=True, score=1.0)
                    )
        return Output(self.chain.link(in_order(events)))

    def finish(self) -> list[Event]:
        return self.gaps.finish(self.stop)
