"""The streaming base of both methods: a window that advances by the second, and verdicts on its cycles.

A method sees only whole seconds of sound at its own rate, so block size changes nothing. It may revise
the newest sounds, so each is reported only after a look-ahead.
"""

from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ..events import Beat, Event, HeartSound, Verdict
from ..resampling.sinc import SincResampler
from ..signal import Samples
from .cycles import Cycle, CycleLog, SoundSpan, cycle_of, timing

LOOKAHEAD_S = 1.6
"""A sound is reported at the first whole second that is this long after its start."""

_OVERDUE_S = 2.9  # one that turns up later still is dropped
_SAME_SOUND_S = 0.2  # two of a kind this close are one, placed twice
_BEATS_KEPT_S = 10
_VERDICT_EVERY_S = 10
FEWEST_CYCLES = 3
_SHORTEST_S = 4.0
_LOWEST_RATE = 800  # Hz: below it, murmurs are not in the signal


class Assessment(NamedTuple):
    label: Literal["normal", "abnormal", "unsure"]
    confidence: float
    evidence: str
    measures: dict[str, float] = {}


class SoundAnalyser:
    """Base class: a method defines `add_second`, `segment` and `assess`. Times count from its start."""

    RATE: ClassVar[int]

    def __init__(self, rate: float, start: int = 0) -> None:
        self.rate = rate
        self.start = start
        self.resampler = SincResampler(rate, self.RATE)
        self.waiting: Samples = np.empty(0, np.float32)
        self.seconds = 0
        self.beats: list[Beat] = []
        self.reported: list[SoundSpan] = []
        self.cycles = CycleLog()

    def add_second(self, sound: Samples) -> None:
        """Take in the next second, or the less that is left at the end. NaN stands for lost samples."""
        raise NotImplementedError

    def segment(self, r_peaks: Sequence[float]) -> list[SoundSpan]:
        """The sounds of the last few seconds, in order."""
        raise NotImplementedError

    def describe(self, cycle: Cycle) -> Samples:
        """What `assess` needs to know of a cycle just found, beyond its timing."""
        return np.empty(0, np.float32)

    def assess(self, timings: Samples, descriptions: Samples) -> Assessment:
        """Both have one row per cycle."""
        raise NotImplementedError

    def push(self, samples: Samples, beats: Sequence[Beat] = ()) -> list[Event]:
        """`beats` are those of the subject's ECG that were decided during these samples."""
        self.beats += beats
        self.waiting = np.concatenate((self.waiting, self.resampler.push(samples)))
        events: list[Event] = []
        while len(self.waiting) >= self.RATE:
            self._hear_second()
            now = (self.start + self.resampler.needs(self.seconds * self.RATE - 1)) / self.rate
            self.beats = [beat for beat in self.beats if beat.t > now - _BEATS_KEPT_S]
            events += self._report(
                self.seconds - LOOKAHEAD_S, now, [beat for beat in self.beats if beat.decided < now]
            )
            if self.seconds % _VERDICT_EVERY_S == 0:
                since, rows = self.cycles.recent(self.seconds)
                events.append(self._verdict(since, rows, now))
        return events

    def finish(self) -> list[Event]:
        """The last sounds, and a verdict on the whole recording."""
        now = max(self.start + self.resampler.received - 1, 0) / self.rate
        self.waiting = np.concatenate((self.waiting, self.resampler.finish()))
        while len(self.waiting) >= self.RATE:
            self._hear_second()
        self.add_second(self.waiting)
        return [*self._report(np.inf, now, self.beats), self._verdict(0.0, self.cycles.overall, now)]

    def _hear_second(self) -> None:
        self.add_second(self.waiting[: self.RATE])
        self.waiting = self.waiting[self.RATE :]
        self.seconds += 1

    def _report(self, until: float, now: float, beats: Sequence[Beat]) -> list[HeartSound]:
        origin = self.start / self.rate
        sounds = []
        for span in self.segment([beat.t - origin for beat in beats]):
            t, end = max(origin + span.t, origin), min(origin + span.end, now)
            if span.t < until and now - _OVERDUE_S <= t < end and self._is_new(span):
                self._record(span)
                sounds.append(HeartSound(t=t, end=end, label=span.label, decided=now))
        return sounds

    def _is_new(self, span: SoundSpan) -> bool:
        return all(
            span.t >= old.end and (span.label != old.label or span.t - old.t > _SAME_SOUND_S)
            for old in self.reported
        )

    def _record(self, span: SoundSpan) -> None:
        self.reported = [*self.reported[-2:], span]
        if (cycle := cycle_of(self.reported)) and np.isfinite(description := self.describe(cycle)).all():
            self.cycles.add(cycle, description)

    def _verdict(self, since: float, rows: Sequence[tuple[Cycle, Samples]], now: float) -> Verdict:
        assessment, measures = self._why_unsure(len(rows), now), {"cycles": float(len(rows))}
        if len(rows) >= FEWEST_CYCLES:
            timings = np.array([timing(cycle) for cycle, _ in rows], np.float32)
            t1, t2, t11, t12 = (round(1000 * float(value), 1) for value in np.median(timings, axis=0))
            measures |= {"hr_bpm": round(60_000 / t11, 1), "t1_ms": t1, "t2_ms": t2}
            measures |= {"t11_ms": t11, "t12_ms": t12}
            assessment = assessment or self.assess(timings, np.array([row for _, row in rows], np.float32))
        assert assessment is not None
        return Verdict(
            t=min(self.start / self.rate + since, now),
            end=now,
            decided=now,
            label=assessment.label,
            confidence=round(assessment.confidence, 3),
            evidence=assessment.evidence,
            measures=measures | assessment.measures,
        )

    def _why_unsure(self, cycles: int, now: float) -> Assessment | None:
        if now - self.start / self.rate < _SHORTEST_S:
            return Assessment("unsure", 0.0, f"the take is shorter than {_SHORTEST_S:g} s")
        if cycles < FEWEST_CYCLES:
            return Assessment(
                "unsure", 0.0, f"no usable signal: fewer than {FEWEST_CYCLES} heart cycles heard"
            )
        if self.rate < _LOWEST_RATE:
            return Assessment("unsure", 0.0, f"murmurs need a sampling rate of {_LOWEST_RATE} Hz or more")
        return None
