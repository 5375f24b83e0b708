"""Ventricular fibrillation, flutter and sustained tachycardia, from the waveform of every lead."""

import math
from typing import NamedTuple

import numpy as np

from ..ml.network import softmax
from ..signal import Samples
from .condition_detector import TICK_S, ConditionDetector
from .deflection import SPIKE_CREST, Deflection
from .episodes import Cusum, RhythmFinding, log_odds
from .lead_buffer import RATE
from .waveform import VENTRICULAR_SPAN, ventricular_scores

DELAY_S = VENTRICULAR_SPAN / RATE / 2 + TICK_S / 2
"""The network's scores are about the half second that began this long ago."""

_AT_LEAST_EVERY_S = 2.0
"""While there are QRS spikes the network runs only this often: they may be a pacemaker's."""

_RATES_BPM = (100, 600)


def vt_and_vf(leads: Samples) -> tuple[float, float]:
    """Their probabilities. Each lead's scores count by how readable it is, so one good lead decides."""
    rows = ventricular_scores(leads).tolist()
    readable = [1.0001 - softmax(row)[-1] for row in rows]
    total = sum(readable)
    _, vt, vf = softmax(
        [sum(w * row[k] for w, row in zip(readable, rows, strict=True)) / total for k in range(3)]
    )
    share = min(max(readable), 1.0)
    return share * vt, share * vf


def _dominant_bpm(leads: Samples) -> float:
    """The peak of the leads' spectra, for the evidence in words."""
    size = 8 * VENTRICULAR_SPAN
    power = np.abs(np.fft.rfft(leads[:, -VENTRICULAR_SPAN:] * np.hanning(VENTRICULAR_SPAN), size)) ** 2
    bpm = 60 * np.fft.rfftfreq(size, 1 / RATE)
    return float(bpm[(power.sum(axis=0) * (_RATES_BPM[0] <= bpm) * (bpm <= _RATES_BPM[1])).argmax()])


class _Thresholds(NamedTuple):
    prior_odds: float
    to_clear: float


class VentricularDetector(ConditionDetector):
    """Detects them from the waveform alone: beats play no part.

    A short run of VF ends on little evidence. A sustained one seldom stops by itself, so its odds are raised
    and it takes far more evidence to end. Each recent run that did stop by itself lengthens the time after
    which the next counts as sustained.
    """

    _PER_TICK, _VF_TO_RAISE, _VT_TO_RAISE, _VT_TO_CLEAR, _SURE = 4.0, 5.0, 6.0, 6.0, 0.8
    _SUSTAINED_S, _WAIT_PER_RUN_S, _RUN_MEMORY_S = 8.0, 1.0, 300.0
    _SHORT, _SUSTAINED = _Thresholds(1.0, to_clear=3.0), _Thresholds(12.0, to_clear=16.0)

    def __init__(self, start: float) -> None:
        super().__init__()
        self._vf = Cusum(self._VF_TO_RAISE, self._SHORT.to_clear)
        self._vt = Cusum(self._VT_TO_RAISE, self._VT_TO_CLEAR)
        self._sustained, self._sure_s, self._wait_s = False, 0.0, 0.0
        self._last_spike = -math.inf
        self._first_look = self._next_look = start + VENTRICULAR_SPAN / RATE - TICK_S

    def update(self, leads: Samples, latest: Deflection, now: float, is_dead: bool) -> None:
        """`latest` is that of the lead that the detector follows. `is_dead` rules out VF and VT."""
        self._wait_s *= 1 - TICK_S / self._RUN_MEMORY_S
        if latest.crest > SPIKE_CREST:
            self._last_spike = now
        is_calm = now - self._last_spike < 2.5 * TICK_S and self.pending_since > now and not self.finding
        if now < (self._next_look if is_calm else self._first_look):
            return
        vt, vf = (0.0, 0.0) if is_dead else vt_and_vf(leads)
        self._next_look = now + (_AT_LEAST_EVERY_S - TICK_S / 2 if vt + vf < 0.05 else 0.0)
        self._weigh(vt, vf, now - DELAY_S)
        self._conclude(vt, vf, leads)

    def _weigh(self, vt: float, vf: float, since: float) -> None:
        self._sure_s = self._sure_s + TICK_S if self._vf.on and vf > self._SURE else 0.0
        proven = self._sustained or self._sure_s > self._SUSTAINED_S + self._wait_s
        self._sustained = sustained = self._vf.on and proven
        prior_odds, self._vf.to_clear = self._SUSTAINED if sustained else self._SHORT
        flipped = self._vf.add(log_odds(vf, self._PER_TICK, prior_odds), since)
        if flipped and not (self._vf.on or sustained):
            self._wait_s += self._WAIT_PER_RUN_S
        self._vt.add(log_odds(vt + vf, self._PER_TICK), since)
        rising = [cusum.rising_since for cusum in (self._vf, self._vt) if cusum.total and not cusum.on]
        self.pending_since = min(rising, default=math.inf)

    def _conclude(self, vt: float, vf: float, leads: Samples) -> None:
        label = self.finding and self.finding.label
        if self._vf.on:
            self._find("vf", self._vf.changed, vf, "no QRS complexes: the trace oscillates", leads)
        elif self._vt.on and (label == "vt" or (vt > 0.5 and not self._vf.total)):
            self._find("vt", max(self._vt.changed, self._vf.changed), vt + vf, "broad complexes come", leads)
        elif label:
            self.finding, self.until = None, (self._vf if label == "vf" else self._vt).changed

    def _find(self, label: str, since: float, confidence: float, words: str, leads: Samples) -> None:
        if not (self.finding and self.finding.label == label):
            evidence = f"{words} at about {_dominant_bpm(leads):.0f} bpm"
            self.finding = RhythmFinding(label, since, confidence, evidence)
