"""The watch for asystole, which must tell a heart that has stopped from an electrode that is loose."""

import math

import numpy as np
from numba import njit

from ..signal import Samples
from .condition_detector import ASYSTOLE_S, SPIKE_CREST, TICK_S, ConditionDetector, Deflection
from .episodes import RhythmFinding
from .lead_buffer import RATE, SPAN
from .numerics import TINY

ASYSTOLE_AFTER_JOLT_S = 6.5


@njit(cache=True, error_model="numpy")
def _hiss(wave: Samples) -> float:
    """The logarithm of the curvature in the calmest quarter of the last second: noise, without the beats."""
    calmest = math.inf
    for start in range(SPAN - RATE, SPAN, RATE // 4):
        total = 0.0
        for i in range(start, start + RATE // 4):
            total += abs(wave[i] - 2 * wave[i - 1] + wave[i - 2])
        calmest = min(calmest, total)
    return math.log(calmest + TINY)


def _sway(wave: Samples, seconds: float) -> float:
    """The range of the baseline over the last seconds."""
    return float(np.ptp(wave[-round(seconds * RATE) :].reshape(-1, RATE // 4).mean(axis=1)))


class AsystoleDetector(ConditionDetector):
    """Asystole: a live baseline that stays far below the height of the subject's own beats."""

    _QUIET, _SMALLEST_SPIKE, _JOLT, _MOTION = 0.25, 0.04, 0.6, 1.5
    """As shares of the height of the beats."""
    _BEATS_NEEDED, _MEMORY = 3, 32
    _LEAST_HISS, _MOST_HISS = math.log(1 / 20), math.log(5)
    """Against the hiss between the beats, which a heart that stops leaves much as it was."""
    _HISS_DOUBT_S = 2.0
    _QRS_CREST, _QRS_SHARPNESS = 5.0, 0.6

    def __init__(self) -> None:
        super().__init__()
        self._height = self._sharpness = self._hiss = 0.0
        self._beats, self._strange_hiss_at = 0, -math.inf
        self._quiet_since, self._jolted = math.inf, False

    def look(
        self,
        wave: Samples,
        latest: Deflection,
        now: float,
        sensor_trouble: bool,
        has_beat: bool,
        may_learn: bool,
    ) -> None:
        # Small but sharp spikes are beats in a lead that has lost its gain, not unanswered P waves.
        spike = latest.crest > SPIKE_CREST and latest.sharpness > 0.75 * self._sharpness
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
            self._learn(latest, _hiss(wave))

    def is_quiet(self, stretch: Deflection) -> bool:
        """Whether nothing like a beat lies in a stretch."""
        return stretch.height < 2 * self._QUIET * self._height

    def _stay_quiet(self, wave: Samples, share: float, now: float) -> None:
        self._quiet_since = min(self._quiet_since, now - 1.0)
        lasted = now - self._quiet_since
        self.suspects = self._quiet_since if lasted <= ASYSTOLE_AFTER_JOLT_S + 1 else math.inf
        if self.finding or lasted < ASYSTOLE_S:
            return
        if not self._LEAST_HISS < _hiss(wave) - self._hiss < self._MOST_HISS:
            self._strange_hiss_at = now
        if now - self._strange_hiss_at < self._HISS_DOUBT_S:
            return
        # After a jolt an amplifier is deaf for some seconds; a baseline that keeps swinging is motion.
        self._jolted = self._jolted or _sway(wave, ASYSTOLE_S + 1) > self._JOLT * self._height
        if self._jolted and (lasted < ASYSTOLE_AFTER_JOLT_S or _sway(wave, 3) > self._MOTION * self._height):
            return
        words = f"no beat for {lasted:.0f} s, and a live baseline at {share:.0%} of the beats' height"
        self.finding = RhythmFinding("asystole", self._quiet_since, 1 - share, words)

    def _learn(self, beat: Deflection, hiss: float) -> None:
        self._beats += 1
        share = 1 / min(self._beats, self._MEMORY)
        height = min(beat.height, 2 * self._height) if self._beats > self._BEATS_NEEDED else beat.height
        self._height += share * (height - self._height)
        self._sharpness += share * (beat.sharpness - self._sharpness)
        # The first seconds of a trace, or one that was just mended, hold stretches with no hiss at all.
        settled = self._beats > self._BEATS_NEEDED
        self._hiss = self._hiss + share * min(max(hiss - self._hiss, -1.0), 1.0) if settled else hiss
