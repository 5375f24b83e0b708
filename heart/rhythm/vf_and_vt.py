"""Ventricular fibrillation, flutter and sustained tachycardia, from the waveform of every lead."""

import math
from operator import mul
from typing import NamedTuple

import numpy as np

from ..ml import weights
from ..ml.network import softmax
from ..signal import Samples
from .amplitude import SPIKE_CREST, Deflection, deflection
from .episodes import TICK_S, Cusum, RhythmFinding, TraceDetector, log_odds
from .lead_buffer import RATE
from .oscillation import MonomorphicEvidence, oscillation
from .waveform_networks import VENTRICULAR_SPAN, ventricular_scores

_MIDDLE_S = VENTRICULAR_SPAN / RATE / 2
DELAY_S = _MIDDLE_S + TICK_S / 2
"""The network's scores are about the half second that began this long ago."""

_AT_LEAST_EVERY_S, _UNLIKELY = 2.0, 0.03
"""While there are spikes and VF is unlikely, the network still runs this often: a pacemaker has them too."""

_RINGING = 0.8
"""The power of the steps between samples, over that of the trace: 2 or more in hum, 0.03 in VF."""

_REGULAR, _SLOWEST_VT_S = 0.55, 0.51
"""A trace that repeats so well and so slowly is judged by its beats."""

_PER_TICK = 4.0
"""The most evidence, in log odds, that one reading gives."""


class VentricularReading(NamedTuple):
    """The probabilities of the network's classes, and measures of the trace. `height` is of all leads."""

    vt: float = 0.0
    vf: float = 0.0
    unreadable: float = 0.0
    bpm: float = 0.0
    height: float = math.nan
    regularity: float = 0.0


def read_ventricles(leads: Samples, measure: bool = True) -> VentricularReading:
    """Each lead's scores count by how readable it is, so one good lead decides. Beats in any rule out VF.

    Without `measure`, a trace that is unlikely to be VF or VT gets no rate or height.
    """
    rows = ventricular_scores(leads).tolist()
    alone = [softmax(row) for row in rows]
    readable = [1.0001 - unreadable for *_, unreadable in alone]
    share = min(max(readable), 1.0)
    _, vt, vf = softmax(_weighted_mean(rows, readable)[:3])
    vt, vf = share * vt, share * vf
    vf = min(vf, 1 - max(organised for organised, *_ in alone))
    if vt + vf < _UNLIKELY and not measure:
        return VentricularReading(vt, vf, 1 - share)
    wave = leads[readable.index(max(readable)), -VENTRICULAR_SPAN:].astype(float)
    if np.diff(wave).var() > _RINGING * wave.var():
        return VentricularReading(unreadable=1.0)
    cycle, regularity, _ = oscillation(wave)
    vt *= not (regularity > _REGULAR and cycle > _SLOWEST_VT_S)
    height = sum(deflection(lead, _MIDDLE_S + 0.5, _MIDDLE_S - 0.5).height for lead in leads)
    return VentricularReading(vt, vf, 1 - share, 60 / cycle, height, regularity)


def _weighted_mean(rows: list[list[float]], counts: list[float]) -> list[float]:
    if len(rows) == 1:
        return rows[0]
    return [sum(map(mul, counts, column)) / sum(counts) for column in zip(*rows, strict=True)]


class VfThresholds(NamedTuple):
    """Chosen in training. The odds multiply the network's. `flat` is a share of the height of the waves."""

    odds: float
    to_clear: float
    sustained_odds: float
    sustained_to_clear: float
    wait_per_run_s: float
    flat: float


@weights.model
def _trained_thresholds() -> VfThresholds:
    stored = weights.load("vf_thresholds")
    return VfThresholds(*(float(stored[name]) for name in VfThresholds._fields))


class VfEvidence(Cusum):
    """Adds up the readings for and against VF.

    A short run ends on little evidence. A sustained one seldom stops by itself, so its odds are raised, what
    looks like fast VT or cannot be read counts towards it, and it takes far more evidence to end. Each recent
    run that did stop by itself puts off the time from which the next counts as sustained. A trace that falls
    flat in every lead, as after a shock, or that stays unreadable, ends VF whatever its ripples look like.
    """

    _TO_RAISE, _SUSTAINED_S, _RUN_MEMORY_S, _HEIGHT_MEMORY_S = 6.0, 10.0, 300.0, 6.0
    _VT_SHARE, _FAST_BPM, _UNREADABLE_SHARE, _UNREADABLE_S = 0.3, 155, 0.15, 12.0

    def __init__(self, thresholds: VfThresholds) -> None:
        super().__init__(self._TO_RAISE, thresholds.to_clear)
        self._thresholds = thresholds
        self._height = self._unreadable_s = self._wait_s = self._last_run = 0.0

    def weigh(self, reading: VentricularReading, since: float) -> None:
        limits, (vt, vf, unreadable, bpm, height, _) = self._thresholds, reading
        wait_s = self._wait_s * math.exp((self._last_run - self.changed) / self._RUN_MEMORY_S)
        sustained = self.on and since - self.changed > self._SUSTAINED_S + wait_s
        self.to_clear = limits.sustained_to_clear if sustained else limits.to_clear
        self._unreadable_s = self._unreadable_s + TICK_S if self.on and unreadable > 0.5 else 0.0
        if self.on and (height < limits.flat * self._height or self._unreadable_s > self._UNREADABLE_S):
            evidence = -_PER_TICK
        elif sustained:
            probability = (
                vf + self._VT_SHARE * vt * (bpm > self._FAST_BPM) + self._UNREADABLE_SHARE * unreadable
            )
            evidence = log_odds(probability, _PER_TICK, limits.sustained_odds)
        else:
            evidence = log_odds(vf, _PER_TICK, limits.odds)
        if vt + vf > 0.5:
            step = (min(height, 2 * self._height) - self._height) * TICK_S / self._HEIGHT_MEMORY_S
            self._height = self._height + step if self.on else height
        if self.add(evidence, since) and not (self.on or sustained):
            self._wait_s, self._last_run = wait_s + limits.wait_per_run_s, self.changed


class VentricularDetector(TraceDetector):
    """Detects VF and VT from the waveform. Beats play no part, except that `is_conducted` rules out VT."""

    _VT_TO_RAISE, _VT_TO_CLEAR = 6.0, 6.0
    _UNDECIDED_S = 3.0
    """What is surely VT or VF for this long, but not surely VF, is raised as VT."""

    def __init__(self, start: float) -> None:
        super().__init__()
        self._vf, self._vt = VfEvidence(_trained_thresholds()), Cusum(self._VT_TO_RAISE, self._VT_TO_CLEAR)
        self._monomorphic, self.is_conducted = MonomorphicEvidence(), False
        self._last_spike, self._bpm = -math.inf, 0.0
        self._first_look = self._next_look = start + VENTRICULAR_SPAN / RATE

    def update(self, leads: Samples, latest: Deflection, now: float, is_dead: bool) -> None:
        """`latest` is that of the lead that the detector follows. `is_dead` rules out VF and VT."""
        if latest.crest > SPIKE_CREST:
            self._last_spike = now
        is_calm = now - self._last_spike < 2.5 * TICK_S and self.pending_since > now and not self.finding
        if now >= (self._next_look if is_calm else self._first_look):
            self._take(VentricularReading() if is_dead else read_ventricles(leads, self._vf.on), now)

    def conclude(self, leads: Samples, now: float) -> None:
        """Look for VT in the last seconds of a signal, with their mirror image in place of what would follow.

        So short a stretch cannot tell VF from the handling of the electrodes.
        """
        if self.finding or now < self._first_look:
            return
        self._vt.to_raise /= 2  # No more evidence will come.
        for ahead in np.arange(TICK_S, _MIDDLE_S, TICK_S).tolist():
            mirrored = np.pad(leads, ((0, 0), (0, round(ahead * RATE))), "reflect")
            self._take(read_ventricles(mirrored[:, -leads.shape[1] :])._replace(vf=0.0), now + ahead)

    def _take(self, reading: VentricularReading, now: float) -> None:
        either, since = reading.vt + reading.vf, now - DELAY_S
        self._next_look = now + (_AT_LEAST_EVERY_S - TICK_S / 2 if either < _UNLIKELY else 0.0)
        self._bpm = reading.bpm or self._bpm
        self._vf.weigh(reading, since)
        self._vt.add(log_odds(reading.vf if self.is_conducted else either, _PER_TICK), since)
        if either > 0.5:
            self._monomorphic.add(reading.regularity, reading.bpm, since)
        if not self._vf.on:
            self._monomorphic.forget_order()
        rising = [cusum.rising_since for cusum in (self._vf, self._vt) if cusum.total and not cusum.on]
        self.pending_since = min(rising, default=math.inf)
        self._decide(reading.vt, reading.vf, since)

    def _decide(self, vt: float, vf: float, since: float) -> None:
        label, vt_since = self.finding and self.finding.label, max(self._vt.changed, self._vf.changed)
        is_vt = (vt > 0.5 and not self._vf.total) or since - vt_since > self._UNDECIDED_S
        if self._monomorphic.on:
            self._find("vt", self._monomorphic.changed, vt + vf, "smooth waves of one shape come")
        elif self._vf.on:
            began = max(self._vf.changed, self._monomorphic.changed)
            self._find("vf", began, vf, "no QRS complexes: the trace oscillates")
        elif self._vt.on and (label == "vt" or is_vt):
            self._find("vt", vt_since, vt + vf, "broad complexes come")
        elif label:
            self.finding, self.until = None, self._vf.changed if label == "vf" else vt_since

    def _find(self, label: str, since: float, confidence: float, words: str) -> None:
        if not (self.finding and self.finding.label == label):
            evidence = f"{words} at about {self._bpm:.0f} bpm"
            self.finding = RhythmFinding(label, since, confidence, evidence)
