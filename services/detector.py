"""The detector: beats with their intervals, signal quality and gaps, from any kind of sensor."""

import math
from collections.abc import Sequence
from typing import Self

from msgspec.structs import replace

from ..errors import CardiobusError
from ..heart.beat_stream.from_intervals import IntervalBeats
from ..heart.beat_stream.from_pulse import pulse_beats, pulse_waves
from ..heart.beat_stream.gaps import GapFinder
from ..heart.beat_stream.linking import IntervalLinker
from ..heart.beat_stream.timeout import BeatTimeout
from ..heart.detectors.contract import LOWEST_RATE, DetectorError
from ..heart.events import Beat, Event, HeartSound, Interval, PulseWave
from ..heart.pulse.backup import LONGEST_INTERVAL_S, PulseBackup
from ..heart.signal import Signal
from ..heart.species import stretched
from ..runtime.plugins.algorithms import algorithm
from ..runtime.stage import Stage, StageSettings, Step, StepResult

ALGORITHMS = {
    "default": "cardiobus.heart.detectors.learned.detector:LearnedDetector",
    "pan-tompkins": "cardiobus.heart.detectors.pan_tompkins:PanTompkins",
    "window": "cardiobus.heart.detectors.window:WindowDetector",
    "moving-average": "cardiobus.heart.detectors.moving_average:MovingAverage",
}

_LONGEST_RR_S = {"pcg": 2.5, "ppg": LONGEST_INTERVAL_S}
"""A longer hole between heart sounds or pulse waves is the sensor's doing rather than the heart's."""
_LATEST_S = 4.0
"""No detector is expected to find a beat later than this."""


class Settings(StageSettings, frozen=True):
    """`shadow` names a second detector, which only reports where it disagrees."""

    shadow: str | None = None


class Detector(Stage):
    def __init__(self, signal: Signal, settings: Settings) -> None:
        super().__init__(signal, settings)
        self.kind, self.columns = signal.kind, signal.columns("ecg")
        self.scale = signal.time_scale
        self.rate = signal.rate / self.scale
        self.stop: int | None = None
        self.gaps = GapFinder(self.rate)
        self.linker = IntervalLinker(_LONGEST_RR_S.get(self.kind, math.inf))
        self.backup = PulseBackup(-math.inf) if self.columns and signal.columns("ppg") else None
        self.intervals = IntervalBeats()
        self.timeout = BeatTimeout(self.rate, "missing" if self.kind == "rr" else "noise")
        if self.columns and self.rate < LOWEST_RATE and self.scale > 1:
            needed = f"{LOWEST_RATE * self.scale:g} samples a second or more"
            raise CardiobusError(f"The ECG of a {signal.species} needs {needed}, not {signal.rate:g}.")
        if self.columns:
            from ..heart.beat_stream.from_ecg import EcgBeats

            names = [settings.algorithm, *filter(None, [settings.shadow])]
            algorithms = [(name, algorithm("detector", name, ALGORITHMS)) for name in names]
            try:
                self.ecg = EcgBeats(self.rate, len(self.columns), *algorithms)
            except DetectorError as error:
                raise CardiobusError(str(error)) from error

    def step(self, step: Step) -> StepResult:
        if step.start == step.stop and not step.events:
            return StepResult()
        if self.scale == 1:
            return StepResult(self._detect(step))
        slowed = replace(step, events=stretched(step.events, self.scale))
        return StepResult(stretched(self._detect(slowed), 1 / self.scale))

    def _detect(self, step: Step) -> list[Event]:
        if self.stop is None:
            self.timeout.begin(step.start)
        elif step.start != self.stop:  # a block was set aside
            self.linker.interrupt(step.start / self.rate)
        self.stop = step.stop
        if self.kind == "rr":
            events = [new for e in step.events if isinstance(e, Interval) for new in self.intervals.take(e)]
            return self.timeout.push(events, step.stop)
        raw = step.raw if len(self.columns) in (0, len(self.signal.channels)) else step.raw[:, self.columns]
        events = []
        if self.columns:
            try:
                events = self.ecg.push(step.start, raw, step.filtered)
            except DetectorError as error:
                raise CardiobusError(str(error)) from error
        elif self.kind == "pcg":
            events = self.timeout.push(_first_sounds(step), step.stop)
        elif self.kind == "ppg":
            events = pulse_beats(step.events)
        # Only now: if a plug-in fails above, its successor is given this step again.
        events = self.gaps.push(raw, step.start) + events
        if step.events and self.columns and (waves := pulse_waves(step.events)):
            return self._with_pulse(events, waves)
        return self._linked(events) if events else events

    def _with_pulse(self, events: list[Event], waves: list[PulseWave]) -> list[Event]:
        """Another sensor's pulse may join at any time. The backup then begins with its first wave."""
        passed = []
        if self.backup is None:
            passed = self.linker.link(event for event in events if event.decided < waves[0].decided)
            events = [event for event in events if event.decided >= waves[0].decided]
            self.backup = PulseBackup(self.linker.last)
        return passed + self.backup.push([*self.linker.link(events), *waves])

    def _linked(self, events: Sequence[Event]) -> list[Event]:
        linked = self.linker.link(events)
        return self.backup.push(linked) if self.backup else linked

    def finish(self) -> list[Event]:
        if self.stop is None:
            return []
        last = self.gaps.finish(self.stop) + (self.ecg.finish(self.stop) if self.columns else [])
        return stretched(self._linked(last), 1 / self.scale)

    def take_over(self, old: Self, warm_up_events: list[Event]) -> list[Event]:
        """Continues the old intervals, with the beats that the warm-up found and the old stage had not."""
        self.gaps, self.linker, self.intervals, self.timeout = (
            old.gaps,
            old.linker,
            old.intervals,
            old.timeout,
        )
        self.backup = old.backup
        if self.stop is None or not self.columns:
            self.stop = old.stop
            return []
        now = (self.stop - 1) / self.rate
        ahead = [
            e
            for e in stretched(warm_up_events, self.scale)
            if isinstance(e, Beat) and not e.sensor and e.t > now - _LATEST_S
        ]
        beats = self._linked([Beat(t=beat.t, decided=now, lead=beat.lead) for beat in ahead])
        return stretched(beats, 1 / self.scale)


def _first_sounds(step: Step) -> list[Event]:
    sounds = (e for e in step.events if isinstance(e, HeartSound) and e.label == "S1")
    return [Beat(t=(sound.t + sound.end) / 2, decided=sound.decided) for sound in sounds]
