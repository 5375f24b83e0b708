"""Ventricular fibrillation, flutter and sustained tachycardia, from the waveform of every lead."""

import math
from typing import NamedTuple

import numpy as np

from ..ml.network import softmax
from ..signal import Samples
from .amplitude import SPIKE_CREST, Deflection
from .episodes import TICK_S, Cusum, RhythmFinding, TraceDetector, log_odds
from .kernel_math import TINY
from .lead_buffer import RATE
from .waveform_networks import VENTRICULAR_SPAN, ventricular_scores

DELAY_S = VENTRICULAR_SPAN / RATE / 2 + TICK_S / 2
"""The network's scores are about the half second that began this long ago."""

_AT_LEAST_EVERY_S, _UNLIKELY = 2.0, 0.03
"""While there are spikes and VF is unlikely, the network still runs this often: a pacemaker has them too."""

_CYCLE_RATE, _LAGS = 50, (8, 41)
"""Cycles are measured at this rate, and looked for from 0.16 to 0.8 s."""

_RINGING = 0.8
"""The power of the steps between samples, over that of the trace: 2 or more in hum, 0.03 in VF."""

_REGULAR, _SLOWEST_VF_S, _SLOWEST_VT_S = 0.55, 0.39, 0.51
"""A trace that repeats so well and so slowly is no VF. One slower still is judged by its beats."""


class VentricularReading(NamedTuple):
    """The probabilities of the network's classes, and the rate at which the trace repeats."""

    vt: float = 0.0
    vf: float = 0.0
    unreadable: float = 0.0
    bpm: float = 0.0
    is_slow: bool = False


def read_ventricles(leads: Samples) -> VentricularReading:
    """Each lead's scores count by how readable it is, so one good lead decides."""
    rows = ventricular_scores(leads).tolist()
    readable = [1.0001 - softmax(row)[-1] for row in rows]
    total, share = sum(readable), min(max(readable), 1.0)
    scores = [sum(w * row[k] for w, row in zip(readable, rows, strict=True)) / total for k in range(3)]
    _, vt, vf = (share * probability for probability in softmax(scores))
    if vt + vf < _UNLIKELY:
        return VentricularReading(vt, vf, 1 - share)
    wave = leads[readable.index(max(readable)), -VENTRICULAR_SPAN:].astype(float)
    if np.diff(wave).var() > _RINGING * wave.var():
        return VentricularReading(unreadable=1.0)
    cycle, regularity = _cycle(wave)
    if regularity > _REGULAR and cycle > _SLOWEST_VF_S:
        return VentricularReading((vt + vf) * (cycle < _SLOWEST_VT_S), 0.0, 0.0, 60 / cycle, is_slow=True)
    return VentricularReading(vt, vf, 1 - share, 60 / cycle)


def _cycle(wave: Samples) -> tuple[float, float]:
    """The first high peak in the autocorrelation of the slope: its lag in seconds, and its height."""
    means = wave.reshape(-1, RATE // _CYCLE_RATE).mean(axis=1)
    slopes = means[2:] - means[:-2]
    products = np.correlate(slopes, slopes, "full")[len(slopes) - 1 :]
    repeats = products[slice(*_LAGS)] / (products[0] + TINY)
    peak = int((repeats >= np.maximum(np.append(repeats[1:], -1), 0.7 * repeats.max())).argmax())
    return (_LAGS[0] + peak) / _CYCLE_RATE, float(repeats[peak])


class _VfState(NamedTuple):
    """How VF is weighed. What looks like fast VT, or cannot be read, counts towards it by these shares."""

    vt_share: float
    unreadable_share: float
    prior_odds: float
    to_clear: float


class VentricularDetector(TraceDetector):
    """Detects them from the waveform alone: beats play no part.

    A short run of VF ends on little evidence. A sustained one seldom stops by itself, so its odds are raised
    and it takes far more evidence to end. Each recent run that did stop by itself lengthens the time after
    which the next counts as sustained.
    """

    _PER_TICK, _VF_TO_RAISE, _VT_TO_RAISE, _VT_TO_CLEAR = 4.0, 6.0, 6.0, 6.0
    _SUSTAINED_S, _WAIT_PER_RUN_S, _RUN_MEMORY_S = 10.0, 3.0, 300.0
    _UNDECIDED_S = 3.0
    """What is surely VT or VF for this long, but not surely VF, is raised as VT."""
    _SHORT, _SUSTAINED = _VfState(0.2, 0.0, 1.0, to_clear=3.0), _VfState(0.5, 0.1, 1.5, to_clear=16.0)

    def __init__(self, start: float) -> None:
        super().__init__()
        self._vf = Cusum(self._VF_TO_RAISE, self._SHORT.to_clear)
        self._vt = Cusum(self._VT_TO_RAISE, self._VT_TO_CLEAR)
        self._sustained, self._unbroken_s, self._wait_s = False, 0.0, 0.0
        self._last_spike, self._bpm = -math.inf, 0.0
        self._first_look = self._next_look = start + VENTRICULAR_SPAN / RATE - TICK_S

    def update(self, leads: Samples, latest: Deflection, now: float, is_dead: bool) -> None:
        """`latest` is that of the lead that the detector follows. `is_dead` rules out VF and VT."""
        self._wait_s *= 1 - TICK_S / self._RUN_MEMORY_S
        if latest.crest > SPIKE_CREST:
            self._last_spike = now
        is_calm = now - self._last_spike < 2.5 * TICK_S and self.pending_since > now and not self.finding
        if now < (self._next_look if is_calm else self._first_look):
            return
        reading = VentricularReading() if is_dead else read_ventricles(leads)
        is_unlikely = reading.vt + reading.vf < _UNLIKELY
        self._next_look = now + (_AT_LEAST_EVERY_S - TICK_S / 2 if is_unlikely else 0.0)
        self._bpm = reading.bpm or self._bpm
        self._weigh(reading, now - DELAY_S)
        self._conclude(reading.vt, reading.vf, now - DELAY_S)

    def _weigh(self, reading: VentricularReading, since: float) -> None:
        vt, vf, unreadable, _, is_slow = reading
        fast_vt = 0.0 if is_slow else vt
        self._unbroken_s = self._unbroken_s + TICK_S if self._vf.on and not is_slow else 0.0
        proven = self._sustained or self._unbroken_s > self._SUSTAINED_S + self._wait_s
        self._sustained = sustained = self._vf.on and proven
        vt_share, unreadable_share, prior_odds, self._vf.to_clear = (
            self._SUSTAINED if sustained else self._SHORT
        )
        probability = vf + vt_share * fast_vt + unreadable_share * unreadable
        flipped = self._vf.add(log_odds(probability, self._PER_TICK, prior_odds), since)
        if flipped and not (self._vf.on or sustained):
            self._wait_s += self._WAIT_PER_RUN_S
        self._vt.add(log_odds(vt + vf, self._PER_TICK), since)
        rising = [cusum.rising_since for cusum in (self._vf, self._vt) if cusum.total and not cusum.on]
        self.pending_since = min(rising, default=math.inf)

    def _conclude(self, vt: float, vf: float, since: float) -> None:
        label, vt_since = self.finding and self.finding.label, max(self._vt.changed, self._vf.changed)
        is_vt = (vt > 0.5 and not self._vf.total) or since - vt_since > self._UNDECIDED_S
        if self._vf.on:
            self._find("vf", self._vf.changed, vf, "no QRS complexes: the trace oscillates")
        elif self._vt.on and (label == "vt" or is_vt):
            self._find("vt", vt_since, vt + vf, "broad complexes come")
        elif label:
            self.finding, self.until = None, (self._vf if label == "vf" else self._vt).changed

    def _find(self, label: str, since: float, confidence: float, words: str) -> None:
        if not (self.finding and self.finding.label == label):
            evidence = f"{words} at about {self._bpm:.0f} bpm"
            self.finding = RhythmFinding(label, since, confidence, evidence)
