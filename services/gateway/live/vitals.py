"""One stream's rate, rhythm and signal quality, from its latest events."""

import math
import time
from collections import deque
from itertools import pairwise
from statistics import median

from msgspec import Struct

from ....heart import events as e
from ....heart.rhythm import LABELS
from ....runtime.messages import Block, Stream
from ....runtime.status import LATE_S

BY_URGENCY = (
    "vf", "asystole", "vt", "av_block_3", "svt", "flutter", "af", "av_block_2", "pause", "bigeminy", "tachy",
    "brady", "paced", "apnea", "bundle_branch_block", "av_block_1",
)  # fmt: skip
PULSELESS = ("vf", "asystole")
RECENT_BEATS, ENOUGH_BEATS = 8, 3
UNUSABLE_S = 2
"""A single bad second does not blank the numbers."""

OVERDUE_S, OVERDUE_SOUND_S = 4.0, 6.5
"""With no beat for so long there is no rate. Heart sounds are found up to 3 s late."""

FIRST_STRIP_S = 12.0
"""Flutter and pacing cannot be named before this, so an ECG without P waves is not yet cleared."""

SECOND_STRIP_S, SLOW_BPM, WIDE_MS = 16.0, 50.0, 120.0
"""Until then a slow or a broad rhythm may yet prove to be a block or paced, whatever looks like P waves."""

SILENT_S = 3.0
HRV_FRESH_S = 45.0
CLEAN_SCORE = 0.8
IRREGULAR_STEP = 0.15


class VitalSigns(Struct):
    """`quality` is "good", "fair", a reason why the signal is unusable, or None while unknown.

    `age_s` is how long ago the signal behind these findings left its source, and `late` if too long.
    """

    bpm: float | None
    rhythm: str
    episodes: list[str]
    quality: str | None
    hrv: e.Hrv | None
    verdict: e.Verdict | None
    battery: float | None
    age_s: float | None = None
    late: bool = False


class VitalsTracker:
    """`episodes` holds the labels of those under way. It is the caller's list, to keep across a restart."""

    def __init__(self, stream: Stream, episodes: list[str]) -> None:
        self.stream, self.episodes = stream, episodes
        self._intervals: deque[float] = deque(maxlen=RECENT_BEATS)
        self._classes: deque[str] = deque(maxlen=RECENT_BEATS)
        self._p_waves: deque[bool] = deque(maxlen=RECENT_BEATS)
        self._widths: deque[float] = deque(maxlen=RECENT_BEATS)
        self._last_beat: float | None = None
        self._quality: e.Quality | None = None
        self._bad_seconds = 0
        self._stood_in_at = -math.inf
        self._hrv: e.Hrv | None = None
        self._verdict: e.Verdict | None = None
        self._battery: float | None = None
        self._latest: dict[str, tuple[Block, float]] = {}

    def add_block(self, topic: str, block: Block) -> None:
        self._latest[topic] = block, time.monotonic()
        for event in block.events:
            self._take(event)

    def current(self, now: float | None = None) -> VitalSigns:
        """With the bus time `now`, it also says how old they are."""
        episodes = [label for label in BY_URGENCY if label in self.episodes]
        bpm = self._bpm()
        hrv = self._hrv if bpm and self._hrv and self._now - self._hrv.end < HRV_FRESH_S else None
        rhythm = self._rhythm(episodes, bpm)
        signs = VitalSigns(bpm, rhythm, episodes, self._quality_word(), hrv, self._verdict, self._battery)
        clocks = [self._latest[topic][0].clock for topic in ("beats", "rhythm") if topic in self._latest]
        if clocks and now is not None:
            signs.age_s = round(max(now - min(clocks), 0.0), 1)
            signs.late = signs.age_s > LATE_S + self.stream.burst_s
        return signs

    def _take(self, event: e.Event) -> None:
        match event:
            case e.Beat():
                self._last_beat = event.t
                if event.sensor and self.stream.signal.kind != "ppg":
                    self._stood_in_at = event.t
                if event.rr is None or event.rr > OVERDUE_S:
                    self._intervals.clear()
                else:
                    self._intervals.append(event.rr)
            case e.Quality():
                self._quality, self._bad_seconds = event, 0 if event.usable else self._bad_seconds + 1
            case e.PWave():
                self._p_waves.append(event.duration_ms > 0)
            case e.Waves(qrs_ms=float(width)):
                self._widths.append(width)
            case e.BeatClass() if not self._pulse_stands_in:
                self._classes.append(event.label)
            case e.Onset() if event.label not in self.episodes:
                self.episodes.append(event.label)
            case e.Episode() if event.label in self.episodes:
                self.episodes.remove(event.label)
                if event.label in PULSELESS:
                    self._classes.clear()
            case e.Hrv(beats="normal", window_s=60):
                self._hrv = event
            case e.Hrv(beats="normal", window_s=10) if not self._hrv or self._hrv.window_s == 10:
                self._hrv = event
            case e.Verdict():
                self._verdict = event
            case e.Battery():
                self._battery = event.percent

    @property
    def _now(self) -> float:
        return self._latest["beats"][0].until if "beats" in self._latest else 0.0

    def _is_arriving(self, topic: str) -> bool:
        timeout = SILENT_S + 2 * self.stream.burst_s
        return topic in self._latest and time.monotonic() - self._latest[topic][1] < timeout

    @property
    def _pulse_stands_in(self) -> bool:
        """The episode of noise ends a few beats after the ECG's are back, and the rate must not blink."""
        is_last = self._stood_in_at == self._last_beat
        return self._now - self._stood_in_at < OVERDUE_S and (is_last or "noise" in self.episodes)

    @property
    def _unusable(self) -> bool:
        return (self._bad_seconds >= UNUSABLE_S or "noise" in self.episodes) and not self._pulse_stands_in

    @property
    def _overdue(self) -> bool:
        timeout = OVERDUE_SOUND_S if self.stream.signal.kind == "pcg" else OVERDUE_S
        return self._now - (self._last_beat or 0.0) > timeout

    def _bpm(self) -> float | None:
        pulseless = any(label in PULSELESS for label in self.episodes)
        if (
            not self._intervals
            or not self._is_arriving("beats")
            or self._unusable
            or self._overdue
            or pulseless
        ):
            return None
        return round(60 * len(self._intervals) / sum(self._intervals), 1)

    def _rhythm(self, episodes: list[str], bpm: float | None) -> str:
        """A normal rhythm is named only on evidence: beats that come, and a classifier that judges them."""
        if self.stream.signal.kind == "other":
            return "no heart signal"
        if self._now and not self._is_arriving("beats"):
            return "rhythm unknown" if any(map(self._is_arriving, ("raw", "filtered"))) else "no data"
        if self._unusable and not (episodes and episodes[0] in PULSELESS):
            return LABELS["noise"]
        if self._pulse_stands_in and not (episodes and episodes[0] in PULSELESS):
            return "no usable ECG: rate from the pulse"
        if episodes:
            return LABELS[episodes[0]]
        if self._overdue:
            return "no beats found"
        if bpm is None or len(self._classes) < ENOUGH_BEATS:
            return "listening"
        if not self._is_arriving("rhythm"):
            return "rhythm unknown"
        if self.stream.signal.kind == "ppg":
            return "irregular pulse" if self._is_irregular else "regular pulse"
        if 2 * self._classes.count("N") < len(self._classes):
            return "mostly unusual beats"
        if self._is_irregular:
            return "irregular rhythm"
        if self._verdict and self._verdict.label == "abnormal":
            return "abnormal heart sounds"
        has_ecg = self.stream.signal.columns("ecg")
        if (
            has_ecg
            and self._now < SECOND_STRIP_S
            and (bpm < SLOW_BPM or median(self._widths or [0]) > WIDE_MS)
        ):
            return "listening"
        if has_ecg and 2 * sum(self._p_waves) > len(self._p_waves):
            return "sinus rhythm"
        if has_ecg and self._now < FIRST_STRIP_S:
            return "listening"
        return "ectopic beats" if {"S", "V"} & set(self._classes) else "no arrhythmia found"

    @property
    def _is_irregular(self) -> bool:
        """AF takes some 12 s to be named, and meanwhile must not pass for a normal rhythm."""
        steps = [abs(1 - after / before) for before, after in pairwise(self._intervals)]
        return len(steps) > 1 and "V" not in self._classes and median(steps) > IRREGULAR_STEP

    def _quality_word(self) -> str | None:
        if self._quality is None or not self._is_arriving("beats"):
            return None
        if not self._quality.usable:
            return self._quality.reason or "noise"
        return "fair" if self._quality.score is not None and self._quality.score < CLEAN_SCORE else "good"
