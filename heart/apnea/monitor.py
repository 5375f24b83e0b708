"""From beats to episodes of sleep apnea, in whole minutes."""

from collections.abc import Callable, Iterable

from ..events import Beat, Episode, Event, Gap, Onset
from . import ApneaMethod
from .hilbert import HilbertApnea
from .learned import LearnedApnea
from .minutes import Minute, MinuteStream

LABEL = "apnea"
METHODS: dict[str, Callable[[], ApneaMethod]] = {"default": LearnedApnea, "hilbert": HilbertApnea}

NIGHT_MINUTES = 40
SURE, SURE_MINUTES = 0.9, 10
"""A waking heart swings too. So verdicts are held back until the recording is long enough to be sleep,
or until ten minutes in a row leave no doubt; in a shorter one they are never reported."""


def minutes_per_hour(episodes: Iterable[Episode], duration_s: float) -> float:
    seconds = sum(episode.end - episode.t for episode in episodes if episode.label == LABEL)
    return 60 * seconds / duration_s if duration_s > 0 else 0.0


class ApneaMonitor:
    def __init__(self, method: str = "default") -> None:
        if method not in METHODS:
            raise ValueError(f"There is no apnea method {method!r}. Choose one of: {', '.join(METHODS)}.")
        self.stream = MinuteStream(METHODS[method]())
        self.minutes = self.apnea_minutes = self.sure_minutes = 0
        self.is_night = False
        self.held: list[tuple[float, float]] = []
        self.onset: Onset | None = None
        self.run = 0
        self.total_probability = 0.0

    def push(self, beat: Beat) -> list[Event]:
        complete = self.stream.push(beat.t, beat.rr)
        return self._classify(complete, beat.decided) if complete else []

    def interrupt(self, gap: Gap) -> None:
        self.stream.interrupt(gap.t, gap.end)

    def finish(self, now: float) -> list[Event]:
        return self._classify(self.stream.finish(), now)

    def _classify(self, minutes: list[Minute], now: float) -> list[Event]:
        for minute in minutes:
            probability = self.stream.method.probability(minute.around) if minute.is_described else 0.0
            self.minutes += minute.is_described
            self.sure_minutes = self.sure_minutes + 1 if probability >= SURE else 0
            self.is_night |= self.minutes >= NIGHT_MINUTES or self.sure_minutes >= SURE_MINUTES
            if probability or not self.held or self.held[-1][1]:  # one zero stands for a run of them
                self.held.append((minute.start, probability))
        if not self.is_night:
            return []
        held, self.held = self.held, []
        return [event for start, probability in held for event in self._events_of(start, probability, now)]

    def _events_of(self, start: float, probability: float, now: float) -> list[Event]:
        onset, evidence = self.onset, self.stream.method.evidence
        if probability > 0.5:
            self.apnea_minutes += 1
            self.run += 1
            self.total_probability += probability
            if onset is None:
                self.onset = Onset(
                    t=start, decided=now, label=LABEL, confidence=probability, evidence=evidence
                )
                return [self.onset]
        elif onset is not None:
            confidence, evidence = self.total_probability / self.run, f"{self.run} min in which {evidence}"
            self.onset, self.run, self.total_probability = None, 0, 0.0
            return [
                Episode(
                    t=onset.t, end=min(start, now), decided=onset.decided, closed=now,
                    label=LABEL, confidence=confidence, evidence=evidence,
                )
            ]  # fmt: skip
        return []
