"""Watches, each for a state in which single beats mean nothing. That for asystole is in `stillness`.

A watch has a `finding` while its state lasts, knows `until` when the last one lasted, and `suspects`
from when on a new one may yet be dated.
"""

import math
from typing import NamedTuple

from numba import njit

from ..events import Quality
from ..signal import Samples
from .episodes import Cusum, RhythmFinding
from .lead_buffer import RATE, SPAN
from .network import log_odds, trained
from .numerics import TINY
from .oscillation import CYCLE, DELAY_S, OscillationFeatures

TICK_S = 0.5
"""The watches look at the trace this often."""

ASYSTOLE_S = 4.0

NO_BEATS = "no beats can be made out"
SENSOR_TROUBLE = {
    "missing": "no samples arrive",
    "flat": "the line is flat: an electrode may be off",
    "clipping": "the amplifier is saturated",
    "hum": "there is only mains hum: an electrode may be off",
}

SPIKE_CREST = 6.0
"""A QRS complex towers this far over the mean of its second. Noise and fibrillation do not."""


class Deflection(NamedTuple):
    """The tallest departure from the trace 60 ms to either side, its ratio to the mean, and its sharpness."""

    height: float
    crest: float
    sharpness: float


def deflection(wave: Samples, older: float = 1.0, newer: float = 0.0) -> Deflection:
    """Between two ages, in seconds before the end of `wave`."""
    return Deflection(*_swing(wave, SPAN - round(older * RATE), SPAN - round(newer * RATE)))


@njit(cache=True, error_model="numpy")
def _swing(wave: Samples, start: int, stop: int) -> tuple[float, float, float]:
    tallest = total = narrow = 0.0
    for i in range(max(start - 12, 12), stop - 12):
        departure = abs(wave[i] - (wave[i - 12] + wave[i + 12]) / 2)
        tallest, total = max(tallest, departure), total + departure
        narrow = max(narrow, abs(wave[i] - (wave[i - 4] + wave[i + 4]) / 2))
    return tallest, tallest * (stop - start) / (total + TINY), narrow / (tallest + TINY)


class ConditionDetector:
    def __init__(self) -> None:
        self.finding: RhythmFinding | None = None
        self.until = 0.0
        self.suspects = math.inf


class _Temper(NamedTuple):
    favour: float
    to_clear: float


class VentricularDetector(ConditionDetector):
    """Fibrillation, flutter and sustained tachycardia, from the waveform alone: beats play no part.

    A short run is followed closely. One that has lasted seldom stops by itself, so its odds are favoured,
    a spell that looks like tachycardia counts for it, and it takes far more evidence to end it. Each
    recent run that did stop by itself makes the next one wait a little longer for that.
    """

    _PER_TICK, _TO_RAISE, _SURE = 4.0, 4.5, 0.9
    _SUSTAINED_S, _WAIT_PER_RUN_S, _RUN_MEMORY_S = 8.0, 1.0, 300.0
    _SHORT, _SUSTAINED = _Temper(favour=0.6, to_clear=3.0), _Temper(favour=40.0, to_clear=24.0)

    def __init__(self) -> None:
        super().__init__()
        self._oscillation = OscillationFeatures()
        self._vf, self._vt = Cusum(self._TO_RAISE, self._SHORT.to_clear), Cusum(24.0, 8.0)
        self._sustained, self._sure_s, self._wait_s = False, 0.0, 0.0
        self._last_spike = -math.inf

    def look(self, wave: Samples, latest: Deflection, now: float, sensor_trouble: bool) -> None:
        self._wait_s *= 1 - TICK_S / self._RUN_MEMORY_S
        if latest.crest > SPIKE_CREST:
            self._last_spike = now
        if now - self._last_spike < 1.5 * TICK_S and self.suspects > now and not self.finding:
            self._oscillation.skip()
            return
        self._oscillation.add(wave)
        _, vt, vf = (1.0, 0.0, 0.0) if sensor_trouble else trained("ventricles")(self._oscillation.cues)
        self._weigh(vt, vf, now - DELAY_S)
        self._conclude(vt, vf)

    def _weigh(self, vt: float, vf: float, since: float) -> None:
        self._sure_s = self._sure_s + TICK_S if self._vf.on and vf > self._SURE else 0.0
        proven = self._sustained or self._sure_s > self._SUSTAINED_S + self._wait_s
        self._sustained = sustained = self._vf.on and proven
        favour, self._vf.to_clear = self._SUSTAINED if sustained else self._SHORT
        flipped = self._vf.add(log_odds(vf + vt if sustained else vf, self._PER_TICK, favour), since)
        if flipped and not (self._vf.on or sustained):
            self._wait_s += self._WAIT_PER_RUN_S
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
            self.finding = RhythmFinding(label, since, confidence, f"{words} about {pace:.0f} times a minute")


class NoiseDetector(ConditionDetector):
    """No usable signal: the detector says so, finds no beats, or finds what does not look like beats."""

    def __init__(self) -> None:
        super().__init__()
        self._vote = Cusum(3.0, 3.0)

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
            self.finding = RhythmFinding("noise", vote.changed, confidence, words)
        self.suspects = vote.changed if vote.on else vote.doubted_since if vote.doubt else math.inf
