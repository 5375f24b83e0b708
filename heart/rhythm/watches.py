"""Three watches, each for a state in which single beats mean nothing.

A watch has a `finding` while its state lasts, knows `until` when the last one lasted, and `suspects`
from when on a new one may yet be dated.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..events import Quality
from .episodes import Finding, Vote
from .network import log_odds, trained
from .numerics import TINY
from .oscillation import CYCLE, DELAY_S, Oscillation
from .trace import RATE, SPAN, Wave

TICK_S = 0.5
"""The watches look at the trace this often."""

ASYSTOLE_S, ASYSTOLE_AFTER_JOLT_S = 4.0, 6.5

NO_BEATS = "no beats can be made out"
SENSOR_TROUBLE = {
    "missing": "no samples arrive",
    "flat": "the line is flat: an electrode may be off",
    "clipping": "the amplifier is saturated",
    "hum": "there is only mains hum: an electrode may be off",
}

_SPIKE_CREST = 6.0
"""A QRS complex towers this far over the mean of its second. Noise and fibrillation do not."""


class Swing(NamedTuple):
    """The tallest departure from the trace 60 ms to either side, its ratio to the mean, and its sharpness."""

    height: float
    crest: float
    sharpness: float


def swing(wave: Wave, older: float = 1.0, newer: float = 0.0) -> Swing:
    """Between two ages, in seconds before the end of `wave`."""
    return Swing(*_swing(wave, SPAN - round(older * RATE), SPAN - round(newer * RATE)))


@njit(cache=True, error_model="numpy")
def _swing(wave: Wave, start: int, stop: int) -> tuple[float, float, float]:
    tallest = total = narrow = 0.0
    for i in range(max(start - 12, 12), stop - 12):
        departure = abs(wave[i] - (wave[i - 12] + wave[i + 12]) / 2)
        tallest, total = max(tallest, departure), total + departure
        narrow = max(narrow, abs(wave[i] - (wave[i - 4] + wave[i + 4]) / 2))
    return tallest, tallest * (stop - start) / (total + TINY), narrow / (tallest + TINY)


def _sway(wave: Wave, seconds: float) -> float:
    """The range of the baseline over the last seconds."""
    return float(np.ptp(wave[-round(seconds * RATE) :].reshape(-1, RATE // 4).mean(axis=1)))


class Watch:
    def __init__(self) -> None:
        self.finding: Finding | None = None
        self.until = 0.0
        self.suspects = math.inf


class _Temper(NamedTuple):
    favour: float
    to_clear: float


class Ventricles(Watch):
    """Fibrillation, flutter and sustained tachycardia, from the waveform alone: beats play no part.

    A short run is followed closely. One that has lasted seldom stops by itself, so its odds are favoured
    and it takes far more evidence to end it.
    """

    _PER_TICK, _TO_RAISE, _SUSTAINED_S = 4.0, 7.0, 15.0
    _SHORT, _SUSTAINED = _Temper(favour=0.8, to_clear=3.0), _Temper(favour=20.0, to_clear=32.0)

    def __init__(self) -> None:
        super().__init__()
        self._oscillation = Oscillation()
        self._vf, self._vt = Vote(self._TO_RAISE, self._SHORT.to_clear), Vote(24.0, 8.0)
        self._undoubted_s = 0.0
        self._last_spike = -math.inf

    def look(self, wave: Wave, latest: Swing, now: float, sensor_trouble: bool) -> None:
        if latest.crest > _SPIKE_CREST:
            self._last_spike = now
        if now - self._last_spike < 1.5 * TICK_S and self.suspects > now and not self.finding:
            self._oscillation.skip()
            return
        self._oscillation.add(wave)
        _, vt, vf = (1.0, 0.0, 0.0) if sensor_trouble else trained("ventricles")(self._oscillation.cues)
        self._weigh(vt, vf, now - DELAY_S)
        self._conclude(vt, vf)

    def _weigh(self, vt: float, vf: float, since: float) -> None:
        sustained = self._undoubted_s > self._SUSTAINED_S
        favour, self._vf.to_clear = self._SUSTAINED if sustained else self._SHORT
        self._vf.add(log_odds(vf, self._PER_TICK, favour), since)
        unbroken = self._vf.on and (sustained or not self._vf.doubt)
        self._undoubted_s = self._undoubted_s + TICK_S if unbroken else 0.0
        self._vt.add(log_odds(vt + vf, self._PER_TICK), since)
        rising = [vote.doubted_since for vote in (self._vf, self._vt) if vote.doubt and not vote.on]
        self.suspects = min(rising, default=math.inf)

    def _conclude(self, vt: float, vf: float) -> None:
        label = self.finding and self.finding.label
        if self._vf.on:
            self._find("vf", self._vf.changed, vf, "no QRS complexes: the trace oscillates")
        elif self._vt.on and (vt > 0.5 or label == "vt"):
            self._find("vt", max(self._vt.changed, self._vf.changed), vt + vf, "broad complexes come")
        elif label:
            self.finding, self.until = None, (self._vf if label == "vf" else self._vt).changed

    def _find(self, label: str, since: float, confidence: float, words: str) -> None:
        if not (self.finding and self.finding.label == label):
            pace = 60 / float(self._oscillation.cues[CYCLE])
            self.finding = Finding(label, since, confidence, f"{words} about {pace:.0f} times a minute")


class Stillness(Watch):
    """Asystole: a live baseline that stays far below the height of the subject's own beats."""

    _QUIET, _SMALLEST_SPIKE, _JOLT, _MOTION = 0.25, 0.04, 0.6, 1.5
    """As shares of the height of the beats."""
    _BEATS_NEEDED, _MEMORY = 3, 32
    _QRS_CREST, _QRS_SHARPNESS = 5.0, 0.6

    def __init__(self) -> None:
        super().__init__()
        self._height = self._sharpness = 0.0
        self._beats = 0
        self._quiet_since, self._jolted = math.inf, False

    def look(
        self, wave: Wave, latest: Swing, now: float, sensor_trouble: bool, has_beat: bool, may_learn: bool
    ) -> None:
        # Small but sharp spikes are beats in a lead that has lost its gain, not unanswered P waves.
        spike = latest.crest > _SPIKE_CREST and latest.sharpness > 0.75 * self._sharpness
        quiet = latest.height < (self._SMALLEST_SPIKE if spike else self._QUIET) * self._height
        # Artefacts can teach any height, so a complex that the detector also finds is a beat at any size.
        if has_beat and latest.crest > self._QRS_CREST and latest.sharpness > self._QRS_SHARPNESS:
            quiet = False
        if quiet and not sensor_trouble and self._beats >= self._BEATS_NEEDED:
            self._stay_quiet(wave, latest.height / self._height, now)
            return
        if self.finding:
            self.finding, self.until = None, now - TICK_S - sensor_trouble
        self.suspects, self._quiet_since, self._jolted = math.inf, math.inf, False
        if has_beat and may_learn and not quiet and not sensor_trouble:
            self._learn(latest)

    def is_quiet(self, stretch: Swing) -> bool:
        """Whether nothing like a beat lies in a stretch."""
        return stretch.height < 2 * self._QUIET * self._height

    def _stay_quiet(self, wave: Wave, share: float, now: float) -> None:
        self._quiet_since = min(self._quiet_since, now - 1.0)
        lasted = now - self._quiet_since
        self.suspects = self._quiet_since if lasted <= ASYSTOLE_AFTER_JOLT_S + 1 else math.inf
        if self.finding or lasted < ASYSTOLE_S:
            return
        # After a jolt an amplifier is deaf for some seconds; a baseline that keeps swinging is motion.
        self._jolted = self._jolted or _sway(wave, ASYSTOLE_S + 1) > self._JOLT * self._height
        if self._jolted and (lasted < ASYSTOLE_AFTER_JOLT_S or _sway(wave, 3) > self._MOTION * self._height):
            return
        words = f"no beat for {lasted:.0f} s, and a live baseline at {share:.0%} of the beats' height"
        self.finding = Finding("asystole", self._quiet_since, 1 - share, words)

    def _learn(self, beat: Swing) -> None:
        self._beats += 1
        share = 1 / min(self._beats, self._MEMORY)
        height = min(beat.height, 2 * self._height) if self._beats > self._BEATS_NEEDED else beat.height
        self._height += share * (height - self._height)
        self._sharpness += share * (beat.sharpness - self._sharpness)


class Noise(Watch):
    """No usable signal: the detector says so, finds no beats, or finds what does not look like beats."""

    def __init__(self) -> None:
        super().__init__()
        self._vote = Vote(3.0, 3.0)

    def look(
        self, quality: Quality | None, now: float, last_beat: float, garbled: bool, excused: bool
    ) -> None:
        """While `excused`, another watch suspects something worse, and noise is not raised over it."""
        vote, words, confidence = self._vote, "", 0.8
        if quality and not quality.usable and quality.reason in SENSOR_TROUBLE:
            vote.add(2 * TICK_S, quality.t)
            words, confidence = SENSOR_TROUBLE[quality.reason], 0.99
        elif quality and (garbled or not quality.usable):
            vote.add(TICK_S, quality.t)
            words = "motion or noise hides the beats"
        elif now - last_beat > ASYSTOLE_S + 1:
            vote.add(3 * TICK_S, last_beat + TICK_S)
            words = NO_BEATS
        elif vote.on or vote.doubt:
            vote.add(-TICK_S, max(quality.t if quality else 0.0, last_beat - 1))
        if self.finding and not vote.on:
            self.finding, self.until = None, vote.changed
        elif vote.on and words and not (self.finding or excused):
            self.finding = Finding("noise", vote.changed, confidence, words)
        self.suspects = vote.changed if vote.on else vote.doubted_since if vote.doubt else math.inf
