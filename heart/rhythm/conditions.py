"""States in which single beats mean nothing: an oscillating ventricle, a silent one, and no usable signal.

Each watch has a `finding` while its state lasts, knows `until` when the last one lasted, and `suspects`
from when on a new one may yet be dated.
"""

import math

from numba import njit

from ..events import Quality
from .episodes import Finding, Vote
from .network import log_odds, trained
from .numerics import TINY
from .oscillation import CYCLE, DELAY_S, Oscillation
from .trace import RATE, SPAN, Wave

TICK_S = 0.5
"""The watches look at the trace this often."""

ASYSTOLE_S = 4.0

SENSOR_TROUBLE = {
    "missing": "no samples arrive",
    "flat": "the line is flat: an electrode may be off",
    "clipping": "the amplifier is saturated",
    "hum": "there is only mains hum: an electrode may be off",
}


class Watch:
    def __init__(self) -> None:
        self.finding: Finding | None = None
        self.until = 0.0
        self.suspects = math.inf


class Ventricles(Watch):
    """Fibrillation, flutter and sustained tachycardia, from the waveform alone: beats play no part."""

    _PER_TICK = 4.0

    def __init__(self) -> None:
        super().__init__()
        self._oscillation = Oscillation()
        self._vf, self._vt = Vote(9.0, 6.0), Vote(24.0, 8.0)

    def look(self, wave: Wave, now: float, sensor_trouble: bool) -> None:
        self._oscillation.add(wave)
        _, vt, vf = (1.0, 0.0, 0.0) if sensor_trouble else trained("ventricles")(self._oscillation.cues)
        since, before = now - DELAY_S, self.finding
        self._vf.add(log_odds(vf, self._PER_TICK), since)
        self._vt.add(log_odds(vt + vf, self._PER_TICK), since)
        if self._vf.on:
            self._find("vf", self._vf.changed, vf, "no QRS complexes: the trace oscillates")
        elif self._vt.on and not (before and before.label == "vf" and vt + vf < 0.5) and (before or vt > 0.5):
            self._find("vt", max(self._vt.changed, self._vf.changed), vt + vf, "broad complexes follow on")
        elif before:
            self.finding = None
            self.until = (self._vf if before.label == "vf" else self._vt).changed
        rising = [vote.doubted_since for vote in (self._vf, self._vt) if vote.doubt and not vote.on]
        self.suspects = min(rising) if rising else math.inf

    def _find(self, label: str, since: float, confidence: float, words: str) -> None:
        if not (self.finding and self.finding.label == label):
            pace = 60 / float(self._oscillation.cues[CYCLE])
            self.finding = Finding(label, since, confidence, f"{words} about {pace:.0f} times a minute")


class Stillness(Watch):
    """Asystole: a live baseline that stays far below the height of the subject's own beats."""

    _QUIET, _SPIKE, _SPIKE_CREST, _BEATS_NEEDED = 0.25, 0.04, 6.0, 3

    def __init__(self) -> None:
        super().__init__()
        self._height = self._sharpness = 0.0
        self._beats = 0

    def look(self, wave: Wave, now: float, sensor_trouble: bool, has_beat: bool) -> None:
        height, crest, sharpness = _swing(wave, SPAN - RATE, SPAN)
        # Small but sharp spikes are beats in a lead that has lost its gain, not P waves without an answer.
        spike = crest > self._SPIKE_CREST and sharpness > 0.75 * self._sharpness
        quiet = height < (self._SPIKE if spike else self._QUIET) * self._height
        if quiet and not sensor_trouble and self._beats >= self._BEATS_NEEDED:
            self._stay_quiet(now, height)
            return
        if self.finding:
            self.finding, self.until = None, now - (1.5 if sensor_trouble else TICK_S)
        self.suspects = math.inf
        if has_beat and not quiet and not sensor_trouble:
            self._learn(height, sharpness)

    def is_quiet(self, wave: Wave, older: float, newer: float) -> bool:
        """Whether nothing like a beat lies between two ages, in seconds before the end of `wave`."""
        start, stop = (max(SPAN - round(age * RATE), 0) for age in (older, newer))
        return _swing(wave, start, stop)[0] < 2 * self._QUIET * self._height

    def _stay_quiet(self, now: float, height: float) -> None:
        self.suspects = min(self.suspects, now - 1.0)
        if not self.finding and now - self.suspects >= ASYSTOLE_S:
            share = height / self._height
            words = (
                f"no beat for {now - self.suspects:.0f} s, and a live baseline at {share:.0%} of their height"
            )
            self.finding = Finding("asystole", self.suspects, 1 - share, words)

    def _learn(self, height: float, sharpness: float) -> None:
        self._beats += 1
        share = max(1 / self._beats, 1 / 32)
        bounded = min(height, 2 * self._height) if self._beats > self._BEATS_NEEDED else height
        self._height += share * (bounded - self._height)
        self._sharpness += share * (sharpness - self._sharpness)


@njit(cache=True, error_model="numpy")
def _swing(wave: Wave, start: int, stop: int) -> tuple[float, float, float]:
    """The tallest departure from the trace 60 ms to either side, its ratio to the mean, and its sharpness."""
    tallest = total = narrow = 0.0
    for i in range(max(start - 12, 12), stop - 12):
        swing = abs(wave[i] - (wave[i - 12] + wave[i + 12]) / 2)
        tallest, total = max(tallest, swing), total + swing
        narrow = max(narrow, abs(wave[i] - (wave[i - 4] + wave[i + 4]) / 2))
    return tallest, tallest * (stop - start) / (total + TINY), narrow / (tallest + TINY)


class Noise(Watch):
    """No usable signal: the detector says so, or finds no beats although the trace is not still."""

    def __init__(self) -> None:
        super().__init__()
        self._vote = Vote(3.0, 2.0)

    def look(self, quality: Quality | None, now: float, last_beat: float, excused: bool) -> None:
        """While `excused`, another watch suspects something worse, and noise is not raised over it."""
        vote = self._vote
        if quality and not quality.usable:
            trouble = SENSOR_TROUBLE.get(quality.reason or "")
            weight, since, words = (
                (2 if trouble else 1),
                quality.t,
                trouble or "motion or noise hides the beats",
            )
        elif now - last_beat > ASYSTOLE_S + 1:
            weight, since, words = 3, last_beat + TICK_S, "no beats can be made out"
        else:
            weight, since, words = -1, max(quality.t if quality else 0.0, last_beat - 1), ""
        vote.add(weight * TICK_S, since)
        if not vote.on and self.finding:
            self.finding, self.until = None, vote.changed
        elif vote.on and not self.finding and not excused and words:
            self.finding = Finding("noise", vote.changed, 0.99 if weight == 2 else 0.8, words)
        self.suspects = vote.changed if vote.on else vote.doubted_since if vote.doubt else math.inf


class Conditions:
    """The gravest of the three states. `settled` is the time up to which none will be dated back."""

    def __init__(self, start: float) -> None:
        self.finding: Finding | None = None
        self.until = self.settled = start
        self.stillness = Stillness()
        self._ventricles, self._noise = Ventricles(), Noise()
        self._quality: Quality | None = None
        self._last_beat = start

    def hear_quality(self, quality: Quality) -> None:
        self._quality = quality

    def hear_beat(self, t: float) -> None:
        self._last_beat = t

    def look(self, wave: Wave, now: float) -> None:
        quality, ventricles, stillness, noise = self._quality, self._ventricles, self.stillness, self._noise
        reason = quality.reason if quality and not quality.usable else None
        # A coarse fibrillation may saturate the amplifier, so clipping does not rule it out.
        ventricles.look(wave, now, reason in SENSOR_TROUBLE and reason != "clipping")
        stillness.look(wave, now, reason in SENSOR_TROUBLE, now - self._last_beat < 0.9 and not reason)
        if ventricles.finding or stillness.finding:
            self._noise, self._last_beat = Noise(), max(self._last_beat, now - 1)
        else:
            noise.look(quality, now, self._last_beat, min(ventricles.suspects, stillness.suspects) < now)
        self.finding = ventricles.finding or stillness.finding or noise.finding
        self.until = max(self.until, ventricles.until, stillness.until, noise.until)
        self.settled = min(now - DELAY_S - TICK_S, ventricles.suspects, stillness.suspects, noise.suspects)
