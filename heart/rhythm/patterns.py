"""Episodes that can be read off the sequence of classed beats: rate, pauses, bigeminy and runs."""

from collections import deque
from statistics import median
from typing import NamedTuple

from ..events import AamiClass
from .episodes import SHORT_RECORDING_S, Cusum, EpisodeLog, RhythmFinding

VT_BEATS, VT_BPM = 3, 100.0
VENTRICULAR_PAIRS, OTHER_PAIRS = 3, 5
"""What makes bigeminy. Timing alone needs more pairs: the first beats of AF may alternate by chance."""


class RhythmLimits(NamedTuple):
    """The strip network knows adult humans only, so `reads_strips` is off for any other heart."""

    brady_bpm: float = 60.0
    tachy_bpm: float = 100.0
    pause_s: float = 2.0
    reads_strips: bool = True


class ClassifiedBeat(NamedTuple):
    """A classed beat, with the probabilities that the atria fibrillate or flutter around it.

    `rr` is None where a beat may have been missed, so that a long one is a true pause; the interval is
    then in `hidden`. A beat that is not `clear` lies in noise: it may keep an episode going, but raises none.
    """

    t: float
    rr: float | None
    label: AamiClass
    ectopic: bool
    clear: bool
    af: float
    flutter: float
    hidden: float | None = None


class RateDetector:
    """Bradycardia and tachycardia. The further the rate is past its limit, the sooner they are raised."""

    _SECONDS, _FULL_EXCESS, _LEAST_WEIGHT = 6.0, 0.15, 0.4

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=8)
        self._slow, self._fast = Cusum(self._SECONDS, self._SECONDS), Cusum(self._SECONDS, self._SECONDS)

    def add(self, beat: ClassifiedBeat, limits: RhythmLimits, log: EpisodeLog) -> None:
        if not (beat.rr and beat.clear):
            return
        intervals = self._intervals
        intervals.append(beat.rr)
        if len(intervals) < 4:
            return
        # Without its extremes, so that one pause or one stray beat is not taken for a rate.
        bpm = 60 * (len(intervals) - 2) / (sum(intervals) - max(intervals) - min(intervals))
        for label, cusum, limit, excess in (
            ("brady", self._slow, limits.brady_bpm, 1 - bpm / limits.brady_bpm),
            ("tachy", self._fast, limits.tachy_bpm, bpm / limits.tachy_bpm - 1),
        ):
            if not (excess > 0 or cusum.on or cusum.total):
                continue
            weight = min(max(abs(excess) / self._FULL_EXCESS, self._LEAST_WEIGHT), 1.0)
            evidence = weight * min(beat.rr, 60 / bpm) * (1 if excess > 0 else -1)
            if not cusum.add(evidence, beat.t - 4 * 60 / bpm):
                continue
            if cusum.on:
                log.begin(_rate_finding(label, cusum.changed, 0.5 + weight / 2, bpm, limit))
            else:
                log.end(label, cusum.changed)

    def conclude(self, limits: RhythmLimits, log: EpisodeLog) -> None:
        """Name the rate of a recording that was too short for the usual threshold."""
        intervals = self._intervals
        if len(intervals) >= 2 and log.now - log.floor < SHORT_RECORDING_S:
            bpm = 60 * len(intervals) / sum(intervals)
            if bpm < limits.brady_bpm and 60 / median(intervals) < limits.brady_bpm:
                log.begin(_rate_finding("brady", log.floor, 0.7, bpm, limits.brady_bpm))
            elif bpm > limits.tachy_bpm and 60 / median(intervals) > limits.tachy_bpm:
                log.begin(_rate_finding("tachy", log.floor, 0.7, bpm, limits.tachy_bpm))


def _rate_finding(label: str, since: float, confidence: float, bpm: float, limit: float) -> RhythmFinding:
    words = f"{bpm:.0f} bpm, {'under' if label == 'brady' else 'over'} the limit of {limit:g} bpm"
    return RhythmFinding(label, since, confidence, words)


class RateClimb:
    """Whether the rate crept up to where it is, as a sinus node's does. An SVT starts at once."""

    _BLOCK, _JUMP, _CLIMB = 5, 0.87, 0.9

    def __init__(self) -> None:
        self._intervals: list[float] = []
        self._medians = deque([0.0], maxlen=2)
        self._longest_since_jump = 0.0

    @property
    def is_gradual(self) -> bool:
        return self._medians[-1] < self._CLIMB * self._longest_since_jump

    def add(self, rr: float) -> None:
        self._intervals.append(rr)
        if len(self._intervals) == self._BLOCK:
            latest, self._intervals = median(self._intervals), []
            has_jumped = latest < self._JUMP * max(self._medians)
            self._longest_since_jump = latest if has_jumped else max(self._longest_since_jump, latest)
            self._medians.append(latest)


def note_pause(beat: ClassifiedBeat, limits: RhythmLimits, log: EpisodeLog) -> None:
    if beat.clear and beat.rr and limits.pause_s <= beat.rr <= beat.t - log.floor + 1e-6:
        confidence = min(0.7 * beat.rr / limits.pause_s, 0.95)
        log.begin(RhythmFinding("pause", beat.t - beat.rr, confidence, f"no beat for {beat.rr:.1f} s"))
        log.end("pause", beat.t)
    elif beat.hidden and min(beat.hidden, beat.t - log.floor) >= limits.pause_s and "noise" not in log.open:
        log.begin(RhythmFinding("noise", beat.t - beat.hidden, 0.7, "an artefact hides the beats"))
        log.end("noise", beat.t)


class BigeminyDetector:
    """Every other beat is ectopic. One break in the pattern does not end an episode."""

    _ORIGINS = {"V": "ventricular", "F": "ventricular", "S": "supraventricular"}
    _MOST_UNPAIRED = 4

    def __init__(self) -> None:
        self._pairs = self._unpaired = 0
        self._beats_since = self._MOST_UNPAIRED
        self._since = self._until = 0.0

    def add(self, beat: ClassifiedBeat, log: EpisodeLog) -> None:
        self._beats_since += 1
        if beat.ectopic and beat.rr:
            if self._beats_since != 2 or not (beat.clear or "bigeminy" in log.open):
                self._pairs = 0
            if not self._pairs:
                self._since = beat.t - beat.rr
            self._pairs, self._beats_since = self._pairs + 1, 0
            if self._pairs > 1:
                self._until = beat.t + beat.rr
            needed = VENTRICULAR_PAIRS if beat.label in "VF" else OTHER_PAIRS
            if self._pairs >= needed and "bigeminy" not in log.open:
                words = f"every other beat is {self._ORIGINS.get(beat.label, 'premature')}"
                log.begin(RhythmFinding("bigeminy", self._since, 0.9 if beat.label != "Q" else 0.7, words))
        self._unpaired = 0 if self._pairs > 1 and not self._beats_since else self._unpaired + 1
        if self._unpaired > self._MOST_UNPAIRED:
            log.end("bigeminy", self._until)


class VentricularRunDetector:
    """Ventricular tachycardia: a run with three beats that are clear of noise, and three that come fast.

    Once it is raised, a single beat of another class does not end it.
    """

    _SLACK = 1.15

    def __init__(self) -> None:
        self._beats = self._others = self._clear = 0
        self._since = self._before = self._until = 0.0

    def add(self, beat: ClassifiedBeat, log: EpisodeLog) -> None:
        longest = 60 / VT_BPM
        keeps_pace = self._beats < 2 * VT_BEATS and beat.t - self._since < self._beats * longest
        fast = keeps_pace or beat.t - self._until < self._SLACK * longest
        if beat.label == "V" and self._beats and (fast or self._others):
            is_spurt = beat.t - self._before < 2 * longest
            self._beats, self._others = self._beats + self._others + 1, 0
            self._before, self._until, self._clear = self._until, beat.t, self._clear + beat.clear
            if self._clear >= VT_BEATS and (is_spurt or self._bpm > VT_BPM) and "vt" not in log.open:
                log.begin(self._finding())
        elif self._beats >= VT_BEATS and fast and not self._others:
            self._others = 1
        else:
            if self._beats >= VT_BEATS:
                log.end("vt", self._until + 0.3, self._finding())
            self._beats, self._others, self._clear = int(beat.label == "V"), 0, int(beat.clear)
            self._since = self._before = self._until = beat.t

    @property
    def _bpm(self) -> float:
        return 60 * (self._beats - 1) / (self._until - self._since)

    def _finding(self) -> RhythmFinding:
        words = f"{self._beats} ventricular beats in a row at {self._bpm:.0f} bpm"
        return RhythmFinding("vt", self._since - 0.1, min(0.4 + 0.1 * self._beats, 0.95), words)
