"""Ventricular fibrillation, flutter and sustained tachycardia."""

import math
from typing import NamedTuple

from ..signal import Samples
from .condition_detector import TICK_S, ConditionDetector
from .deflection import SPIKE_CREST, Deflection
from .episodes import Cusum, RhythmFinding
from .network import log_odds, trained
from .oscillation import CYCLE, DELAY_S, OscillationFeatures


class _Thresholds(NamedTuple):
    prior_odds: float
    to_clear: float


class VentricularDetector(ConditionDetector):
    """Detects them from the waveform alone: beats play no part.

    A short run ends on little evidence. A sustained one seldom stops by itself, so its odds are raised,
    tachycardia counts for it, and it takes far more evidence to end. Each recent run that did stop by
    itself lengthens the time after which the next counts as sustained.
    """

    _PER_TICK, _TO_RAISE, _SURE = 4.0, 4.5, 0.9
    _SUSTAINED_S, _WAIT_PER_RUN_S, _RUN_MEMORY_S = 8.0, 1.0, 300.0
    _SHORT, _SUSTAINED = (
        _Thresholds(prior_odds=0.6, to_clear=3.0),
        _Thresholds(prior_odds=40.0, to_clear=24.0),
    )

    def __init__(self) -> None:
        super().__init__()
        self._oscillation = OscillationFeatures()
        self._vf, self._vt = Cusum(self._TO_RAISE, self._SHORT.to_clear), Cusum(24.0, 8.0)
        self._sustained, self._sure_s, self._wait_s = False, 0.0, 0.0
        self._last_spike = -math.inf

    def update(self, wave: Samples, latest: Deflection, now: float, sensor_fault: bool) -> None:
        self._wait_s *= 1 - TICK_S / self._RUN_MEMORY_S
        if latest.crest > SPIKE_CREST:
            self._last_spike = now
        if now - self._last_spike < 1.5 * TICK_S and self.pending_since > now and not self.finding:
            self._oscillation.skip()
            return
        self._oscillation.add(wave)
        _, vt, vf = (1.0, 0.0, 0.0) if sensor_fault else trained("ventricles")(self._oscillation.features)
        self._weigh(vt, vf, now - DELAY_S)
        self._conclude(vt, vf)

    def _weigh(self, vt: float, vf: float, since: float) -> None:
        self._sure_s = self._sure_s + TICK_S if self._vf.on and vf > self._SURE else 0.0
        proven = self._sustained or self._sure_s > self._SUSTAINED_S + self._wait_s
        self._sustained = sustained = self._vf.on and proven
        prior_odds, self._vf.to_clear = self._SUSTAINED if sustained else self._SHORT
        flipped = self._vf.add(log_odds(vf + vt if sustained else vf, self._PER_TICK, prior_odds), since)
        if flipped and not (self._vf.on or sustained):
            self._wait_s += self._WAIT_PER_RUN_S
        self._vt.add(log_odds(vt + vf, self._PER_TICK), since)
        rising = [cusum.rising_since for cusum in (self._vf, self._vt) if cusum.total and not cusum.on]
        self.pending_since = min(rising, default=math.inf)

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
            pace = 60 / float(self._oscillation.features[CYCLE])
            self.finding = RhythmFinding(label, since, confidence, f"{words} about {pace:.0f} times a minute")
