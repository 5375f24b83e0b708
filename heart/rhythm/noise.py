"""Stretches with no usable signal."""

import math

from ..events import Quality
from .episodes import ASYSTOLE_S, TICK_S, Cusum, RhythmFinding, TraceDetector

NO_BEATS = "no beats can be made out"

SENSOR_FAULTS = {
    "missing": "no samples arrive",
    "flat": "the line is flat: an electrode may be off",
    "clipping": "the amplifier is saturated",
    "hum": "there is only mains hum: an electrode may be off",
}


class NoiseDetector(TraceDetector):
    """No usable signal: the detector says so, finds no beats, or finds what does not look like beats."""

    def __init__(self) -> None:
        super().__init__()
        self._cusum = Cusum(3.0, 3.0)

    def update(
        self, quality: Quality | None, now: float, last_beat: float, noisy: bool, deferred: bool
    ) -> None:
        """While `deferred`, another detector suspects something worse, and noise is not raised over it."""
        cusum, words, confidence = self._cusum, "", 0.8
        if quality and not quality.usable and quality.reason in SENSOR_FAULTS:
            cusum.add(2 * TICK_S, quality.t)
            words, confidence = SENSOR_FAULTS[quality.reason], 0.99
        elif quality and (noisy or not quality.usable):
            cusum.add(TICK_S, quality.t)
            words = "motion or noise hides the beats"
        elif now - last_beat > ASYSTOLE_S + 1:
            cusum.add(3 * TICK_S, last_beat + TICK_S)
            words = NO_BEATS
        elif cusum.on or cusum.total:
            cusum.add(-TICK_S, max(quality.t if quality else 0.0, last_beat - 1))
        if self.finding and not cusum.on:
            self.finding, self.until = None, cusum.changed
        elif cusum.on and words and not (self.finding or deferred):
            self.finding = RhythmFinding("noise", cusum.changed, confidence, words)
        self.pending_since = cusum.changed if cusum.on else cusum.rising_since if cusum.total else math.inf
