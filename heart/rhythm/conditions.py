"""Which state holds, of those in which single beats mean nothing: VF or VT, then asystole, then noise."""

from ..events import AamiClass, Quality
from ..signal import Samples
from .asystole import AsystoleDetector
from .condition_detector import SENSOR_TROUBLE, TICK_S, NoiseDetector, VentricularDetector, deflection
from .episodes import RhythmFinding
from .oscillation import DELAY_S

_MEMORY_BEATS, _CLEAR_SHARE, _GARBLED_SHARE = 6, 0.2, 0.5
"""Limits on the running share of beats that are unclassifiable."""

_SURE_SCORE, _CLEAR_SCORE, _GARBLED_SCORE = 0.6, 0.5, 0.1
"""Limits on the detector's score for how far the beats stand out of the noise."""


class ConditionMonitor:
    """`until` is when the last `finding` ended, and `settled` the time before which none will be dated."""

    def __init__(self, start: float) -> None:
        self.finding: RhythmFinding | None = None
        self.until = self.settled = start
        self.quality: Quality | None = None
        self.last_beat = start
        self._unclear = 0.0
        self._ventricles, self._stillness, self._noise = (
            VentricularDetector(),
            AsystoleDetector(),
            NoiseDetector(),
        )

    @property
    def is_clear(self) -> bool:
        """Whether the latest beats are sure enough for a rate or a pattern to be read from them."""
        return self._unclear < _CLEAR_SHARE and self._score >= _CLEAR_SCORE

    @property
    def _score(self) -> float:
        return 1.0 if self.quality is None or self.quality.score is None else self.quality.score

    def hear_class(self, label: AamiClass) -> None:
        self._unclear += ((label == "Q") - self._unclear) / _MEMORY_BEATS

    def look(self, wave: Samples, now: float) -> None:
        quality, ventricles, stillness, noise = self.quality, self._ventricles, self._stillness, self._noise
        reason = quality.reason if quality and not quality.usable else None
        trouble, latest = reason in SENSOR_TROUBLE, deflection(wave)
        # A coarse fibrillation may saturate the amplifier, so clipping does not rule it out.
        ventricles.look(wave, latest, now, trouble and reason != "clipping")
        has_beat = now - self.last_beat < 1 and not reason
        may_learn = not self.finding and self._score >= _SURE_SCORE
        stillness.look(wave, latest, now, trouble, has_beat, may_learn)
        suspects = min(ventricles.suspects, stillness.suspects)
        if grave := ventricles.finding or stillness.finding:
            self._noise, self._unclear, self.last_beat = NoiseDetector(), 0.0, max(self.last_beat, now - 1)
        else:
            garbled = self._unclear > _GARBLED_SHARE or self._score < _GARBLED_SCORE
            noise.look(quality, now, self.last_beat, garbled, excused=suspects < now)
        if self._noise.finding:
            # The first beats after noise have to prove themselves.
            self._unclear = max(self._unclear, 2 * _CLEAR_SHARE)
        if self.finding:
            self.until = max(self.until, ventricles.until, stillness.until, noise.until)
        self.finding = grave or noise.finding
        self.settled = min(now - DELAY_S - TICK_S, suspects, noise.suspects)

    def is_quiet(self, wave: Samples, older: float, newer: float) -> bool:
        """Whether nothing like a beat lies between two ages, in seconds before the end of `wave`."""
        return self._stillness.is_quiet(deflection(wave, older, newer))
