"""One subject's beat classes and episodes, from the filtered ECG and the events found in it.

A beat is classed when the next one has come. It then waits a little longer before it counts towards an
episode, until it is clear that it was a beat, and not the start of fibrillation or of noise.
"""

import math
from collections import deque
from collections.abc import Container, Sequence
from dataclasses import dataclass

from ..events import AamiClass, Beat, BeatClass, Event, Gap, PulseArrival, Quality, Waves
from ..signal import Samples
from .arrest_and_noise import ArrestAndNoiseMonitor
from .atrial_features import af_and_flutter
from .beat_classes import BeatClassifier, Case, is_premature
from .beat_features import BeatFeatures
from .beating_rhythms import BeatingRhythms
from .episodes import SHORT_RECORDING_S, TICK_S, EpisodeLog, RhythmFinding
from .fibrillation_waves import fibrillation_waves
from .lead_buffer import RATE, LeadBuffer
from .noise import NO_BEATS, SENSOR_FAULTS
from .patterns import (
    ClassifiedBeat,
    RhythmLimits,
)
from .strip_episodes import note_possible_svt
from .strip_reading import SHORTEST_STRIP_S, STRIP_S, StripReading, read_strip
from .vf_and_vt import DELAY_S

NEXT_BEAT_TIMEOUT_S = 3.0
"""How long a beat waits for the next one before it is classed without it."""

_INPUTS = {Beat, Waves, Quality, Gap, PulseArrival}
_LONGEST_PENDING_S, _FLUTTER_AFTER_S = 10.0, 1.0
_MOST_LEADS = 3
"""The lead that the detector follows is read, and the first others."""

_NARROWEST_PACED_MS, _EARLIEST_PACED = 100, 0.85
_SURELY_PACED = 1.5
"""At these log odds one strip makes beats paced, before there is an episode."""

_T_WAVE_S, _P_WAVE_S = 0.5, 0.3
_BEATS_IN_STRIP = 40


@dataclass(slots=True)
class _Waiting:
    beat: Beat
    waves: Waves | None = None
    following: Beat | None = None


def _conducted_class(label: AamiClass, rhythms: Container[str]) -> AamiClass:
    """Every beat of an SVT is ectopic, and none of AF or flutter is premature."""
    return "S" if "svt" in rhythms else "N" if "af" in rhythms or "flutter" in rhythms else label


class RhythmMonitor:
    """With no `leads` it works from the intervals alone. `classifier` and `limits` may be replaced."""

    def __init__(
        self, rate: float, leads: int, start: int, classifier: BeatClassifier, limits: RhythmLimits
    ) -> None:
        self.classifier, self.limits = classifier, limits
        self._rate, self._stop, self._lead_count = rate, start, leads
        self._first_verdict = start / rate + DELAY_S + TICK_S
        self._tick = math.floor(start / rate / TICK_S) + 1
        self._tick_sample = math.ceil(self._tick * TICK_S * rate)
        self._buffer = LeadBuffer(rate, leads, start) if leads else None
        self._conditions = ArrestAndNoiseMonitor(start / rate, leads)
        self._condition: RhythmFinding | None = None
        self._features = BeatFeatures()
        self._waiting: deque[_Waiting] = deque()
        self._unsettled: deque[ClassifiedBeat] = deque()
        self._strips: deque[StripReading] = deque()
        self._beat_times: deque[float] = deque(maxlen=_BEATS_IN_STRIP)
        self._pr_ms: deque[float | None] = deque(maxlen=9)
        self._earlier: float | None = None
        self._read = [0, *self._others(0)]
        self._last_wave = -math.inf
        self._log = EpisodeLog()
        self._restart(start / rate)

    def push(self, stop: int, samples: Samples, events: Sequence[Event]) -> list[Event]:
        """Take in the signal up to sample `stop`, and the events that were emitted during it."""
        self._stop = stop
        if self._buffer:
            self._buffer.extend(samples)
        for event in events:
            if type(event) in _INPUTS:
                self._tick_until(round(event.decided * self._rate))
                self._log.now = event.decided
                self._take(event)
        self._tick_until(stop)
        if self._buffer:
            self._buffer.forget()
        return self._collect()

    def finish(self) -> list[Event]:
        self._log.now = max(self._stop - 1, 0) / self._rate
        if self._buffer and self._conditions.quality:
            self._conditions.update(self._leads(self._buffer), self._read, self._log.now, is_last=True)
            self._enter(self._conditions.finding, self._conditions.until)
        seconds = self._log.now - self._log.floor
        if self._buffer and SHORTEST_STRIP_S <= seconds < SHORT_RECORDING_S:
            self._read_last_strip(self._leads(self._buffer)[:, -round(seconds * RATE) :])
        self._interrupt(self._log.now)
        return self._collect()

    def _collect(self) -> list[Event]:
        events, self._log.events = self._log.events, []
        return events

    def _take(self, event: Event) -> None:
        if type(event) is Beat:
            self._conditions.last_beat = event.t
            self._beat_times.append(event.t)
            if self._waiting:
                self._waiting[-1].following = event
            self._waiting.append(_Waiting(event))
            self._classify_ready_beats()
        elif type(event) is Waves:
            self._pr_ms.append(event.pr_ms)
            for waiting in self._waiting:
                if waiting.beat.t == event.t:
                    waiting.waves = event
            self._classify_ready_beats()
        elif type(event) is PulseArrival:
            self._conditions.veto.add(event)
        elif type(event) is Gap:
            self._interrupt(event.t, but="noise")
            self._restart(event.end)
        elif type(event) is Quality and self._buffer:
            self._conditions.quality = event
            if event.lead != self._read[0]:
                self._read = [event.lead, *self._others(event.lead)]
        elif type(event) is Quality:
            self._take_quality_without_ecg(event)

    def _take_quality_without_ecg(self, quality: Quality) -> None:
        """Without an ECG, a heart that has stopped cannot be told from a sensor that has."""
        if quality.usable:
            self._enter(None, quality.t)
        elif not self._condition:
            since = self._waiting[-1].beat.t if self._waiting else quality.t
            self._interrupt(since)
            words = SENSOR_FAULTS.get(quality.reason or "", NO_BEATS)
            self._enter(RhythmFinding("noise", since, 0.9, words), since)

    def _tick_until(self, stop: int) -> None:
        while self._tick_sample < stop and self._buffer:
            self._log.now = now = self._tick_sample / self._rate
            self._tick += 1
            self._tick_sample = math.ceil(self._tick * TICK_S * self._rate)
            conditions, leads = self._conditions, self._leads(self._buffer)
            conditions.update(leads, self._read, now)
            if conditions.finding or self._condition:
                self._enter(conditions.finding, conditions.until)
            if self._condition and self._condition.label in ("vf", "vt"):
                self._find_waves(leads[0], self._condition)
            while self._waiting and now - self._waiting[0].beat.t > NEXT_BEAT_TIMEOUT_S:
                self._classify(self._waiting.popleft())
            if now >= self._next_strip and not self._condition:
                self._read_strip(leads)
            self._settle(max(conditions.settled, now - _LONGEST_PENDING_S))

    def _find_waves(self, lead: Samples, condition: RhythmFinding) -> None:
        """The first reach back to the onset or the last beat. VT has waves only while it has no beats."""
        last_beat = self._conditions.last_beat
        if condition.label == "vt" and self._log.now - last_beat < _FLUTTER_AFTER_S:
            return
        if self._last_wave < condition.since or condition.label == "vt":
            self._last_wave = max(self._last_wave, condition.since, last_beat)
        if waves := fibrillation_waves(lead, self._log.now, self._last_wave):
            self._log.events += waves
            self._last_wave = waves[-1].t

    def _others(self, lead: int) -> list[int]:
        return [other for other in range(self._lead_count) if other != lead][: _MOST_LEADS - 1]

    def _leads(self, buffer: LeadBuffer) -> Samples:
        leads = buffer.recent(self._log.now)
        return leads[self._read] if self._read[0] else leads[:_MOST_LEADS]

    def _read_strip(self, leads: Samples) -> None:
        if not self.limits.reads_strips:
            return
        reading = read_strip(leads, self._log.now, self._beat_times, self._pr_ms)
        self._next_strip = reading.next_due
        self._is_paced = reading.network["paced"] > _SURELY_PACED
        self._strips.append(reading)

    def _read_last_strip(self, leads: Samples) -> None:
        log, condition = self._log, self._condition
        if not condition:
            self._read_strip(leads)
        elif condition.label == "vt" and condition.since < self._first_verdict and self.limits.reads_strips:
            note_possible_svt(read_strip(leads, log.now, self._beat_times, self._pr_ms), log)

    def _classify_ready_beats(self) -> None:
        waiting = self._waiting
        while waiting and waiting[0].following and (waiting[0].waves or not self._buffer):
            self._classify(waiting.popleft())

    def _classify(self, waiting: _Waiting) -> None:
        beat, now = waiting.beat, self._log.now
        condition = self._condition
        label: AamiClass = "Q"
        if not condition:
            self._unsettled.append(self._classified(waiting))
            label = self._unsettled[-1].label
        elif condition.label == "vt":
            label = self._class_in_vt(waiting, condition.since)
        elif condition.label == "noise" and self._classified(waiting).label == "N":
            label = "N"
        self._log.events.append(BeatClass(t=beat.t, decided=now, label=label))
        if not self._buffer:
            self._settle(math.inf)

    def _classified(self, waiting: _Waiting) -> ClassifiedBeat:
        beat, now, features = waiting.beat, self._log.now, self._features
        after = waiting.following.rr if waiting.following else None
        leads = self._buffer.recent(now) if self._buffer else None
        shapes = features.add(beat, after, leads, now, self._others(beat.lead))
        af, flutter = af_and_flutter(features.atrial)
        if leads is None:
            ectopic = af + flutter < 0.5 and is_premature(self._earlier, beat.rr, after)
            self._earlier = beat.rr
            return ClassifiedBeat(beat.t, beat.rr, "Q" if ectopic else "N", ectopic, True, af, flutter)
        measured = features.timing, shapes[0], af + flutter, shapes[1:], features.atrial
        case = Case(beat, after, waiting.waves, leads, now, *measured)
        label = self.classifier.classify(case)
        self._conditions.add_class(label)
        if self._is_paced_beat(waiting):
            label = "Q"
        elif label in "NS":
            label = _conducted_class(label, self._log.open)
        rr, hidden = (beat.rr, None) if self._is_unbroken(beat, leads) else (None, beat.rr)
        return ClassifiedBeat(
            beat.t, rr, label, label in "SVF", self._conditions.is_clear, af, flutter, hidden
        )

    def _class_in_vt(self, waiting: _Waiting, since: float) -> AamiClass:
        """VT is still raised for some seconds after its end, and a broad SVT may pass for it.

        So a classifier that knows runs may call a beat conducted, if it has earlier ones to compare.
        """
        label = self._classified(waiting).label
        can_tell = getattr(self.classifier, "knows_runs", False) and since > self._first_verdict
        return label if can_tell and label in "NS" else "V"

    def _is_paced_beat(self, waiting: _Waiting) -> bool:
        """In a paced rhythm, each beat that is neither narrow nor premature."""
        if not (self._is_paced or "paced" in self._log.open):
            return False
        width, rr = waiting.waves and waiting.waves.qrs_ms, waiting.beat.rr
        is_early = rr and rr * self._beating.bpm < 60 * _EARLIEST_PACED
        return not is_early and not (width and width < _NARROWEST_PACED_MS)

    def _is_unbroken(self, beat: Beat, leads: Samples) -> bool:
        """Whether a long interval is a true pause, with no missed beat in it."""
        if not beat.rr or beat.rr < max(self.limits.pause_s, 1.0):
            return True
        age = self._log.now - beat.t
        return self._conditions.is_pause(leads, beat.lead, age + beat.rr - _T_WAVE_S, age + _P_WAVE_S)

    def _settle(self, until: float) -> None:
        log = self._log
        while self._unsettled and self._unsettled[0].t < until:
            beat = self._unsettled.popleft()
            if beat.clear and not self._conditions.is_clear:
                beat = beat._replace(clear=False)
            if beat.t >= log.floor:
                self._beating.add_beat(beat, self.limits, log)
        while self._strips and self._strips[0].t < until:
            self._beating.add_strip(self._strips.popleft(), self._conditions.is_clear, log)

    def _enter(self, condition: RhythmFinding | None, previous_ended: float) -> None:
        """Follow the state in which beats mean nothing, if there is one."""
        log, previous = self._log, self._condition
        self._condition = condition
        if previous and not (condition and condition.label == previous.label):
            at = max(condition.since, previous_ended) if condition else previous_ended
            log.end(previous.label, at)
            self._restart(at)
            if previous.label != "vt":
                self._features.forget_rhythm()
        elif condition and not previous:
            self._settle(condition.since)
            self._unsettled.clear()
            self._strips.clear()
            log.end_all(condition.since, but=[condition.label])
        if condition:
            log.begin(condition)

    def _interrupt(self, at: float, but: str = "") -> None:
        while self._waiting:
            self._classify(self._waiting.popleft())
        self._settle(math.inf)
        if not self._condition:
            self._beating.conclude(self.limits, self._log)
        self._log.end_all(at, but=[but])

    def _restart(self, floor: float) -> None:
        self._log.floor = max(floor, self._log.floor)
        self._beating = BeatingRhythms(self._buffer is not None)
        self._next_strip, self._is_paced = self._log.floor + STRIP_S - 0.01, False
