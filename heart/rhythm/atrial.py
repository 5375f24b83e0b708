"""Atrial fibrillation and flutter, from the intervals and, where there is an ECG, the waves between beats."""

from collections import deque

import numpy as np
from numba import njit

from ..signal import Floats
from .episodes import Cusum, EpisodeLog, RhythmFinding
from .intervals import DISORDER
from .network import log_odds
from .patterns import ClassifiedBeat
from .templates import ATRIAL

_MEMORIES = (4.0, 12.0, 40.0)
"""Each cue is averaged over about this many beats."""

INTERVAL_CUES = 1 + len(_MEMORIES) * DISORDER
CUES = INTERVAL_CUES + 1 + len(_MEMORIES) * ATRIAL
"""The cues of the intervals come first. Without an ECG the rest stay zero."""

LAG = 4
"""The cues are about the rhythm this many beats ago."""

NO_WAVES = np.zeros(0)


class AtrialFeatures:
    def __init__(self) -> None:
        self.cues = np.zeros(CUES)
        self._beats = 0

    def add(self, disorder: Floats, atrial: Floats) -> None:
        self._beats += 1
        _average(disorder, atrial, self._beats, self.cues)


@njit(cache=True, error_model="numpy")
def _average(disorder: Floats, atrial: Floats, beats: int, cues: Floats) -> None:
    cues[0], cues[INTERVAL_CUES] = 1 / min(beats, _MEMORIES[-1]) ** 0.5, len(atrial) > 0
    for m, memory in enumerate(_MEMORIES):
        # The first beats have nothing to be compared with, and are soon forgotten.
        share = max(1 / memory, 1 / max(beats - 2, 1))
        for values, first in ((disorder, 1 + m * DISORDER), (atrial, INTERVAL_CUES + 1 + m * ATRIAL)):
            for k in range(len(values)):
                cues[first + k] += share * (values[k] - cues[first + k])


class AtrialDetector:
    """One vote says whether the atria are out of sinus rhythm, another whether that is flutter."""

    _TO_RAISE, _TO_RAISE_IN_A_STRIP, _TO_CLEAR, _TO_RENAME = 38.0, 6.0, 48.0, 24.0
    _PER_BEAT, _FAVOUR_WITH_ECG, _FAVOUR_WITHOUT = 5.0, 3.2, 2.3

    def __init__(self, has_ecg: bool) -> None:
        self._has_ecg = has_ecg
        self._favour = self._FAVOUR_WITH_ECG if has_ecg else self._FAVOUR_WITHOUT
        self._arrhythmia = Cusum(self._TO_RAISE, self._TO_CLEAR)
        self._flutter = Cusum(self._TO_RENAME, self._TO_RENAME)
        self._readings: deque[ClassifiedBeat] = deque(maxlen=12)

    def add(self, reading: ClassifiedBeat, ledger: EpisodeLog) -> None:
        if not reading.rr:
            return
        readings, arrhythmia, flutter = self._readings, self._arrhythmia, self._flutter
        readings.append(reading)
        subject = readings[max(len(readings) - 1 - LAG, 0)]
        since, chance = subject.t - (subject.rr or 0.0), reading.af + reading.flutter
        renamed = False
        if chance > 0.5 or flutter.on:
            odds = log_odds(reading.flutter / chance, self._PER_BEAT) if chance > 0.5 else -1.0
            renamed = (arrhythmia.on or arrhythmia.doubt or odds < 0) and flutter.add(odds, since)
        if arrhythmia.add(log_odds(chance, self._PER_BEAT, self._favour), since):
            self._declare(arrhythmia.changed, ledger)
        elif renamed and arrhythmia.on:
            if not flutter.on and reading.af < 0.5:
                # Flutter that fades with no sign of fibrillation has simply ended.
                self._arrhythmia = Cusum(self._TO_RAISE, self._TO_CLEAR)
            self._declare(flutter.changed, ledger)

    def conclude(self, ledger: EpisodeLog) -> None:
        """The beats have run out. A strip too short for the full proof is judged on what it has shown."""
        vote = self._arrhythmia
        if vote.on:
            flips = vote.doubt > self._TO_CLEAR / 2
        else:
            throughout = vote.doubted_since - ledger.floor < 2 * (ledger.now - vote.doubted_since)
            flips = throughout and vote.doubt > self._TO_RAISE_IN_A_STRIP and len(self._readings) > 2 * LAG
        if flips:
            vote.on = not vote.on
            self._declare(vote.doubted_since, ledger)

    def _declare(self, since: float, ledger: EpisodeLog) -> None:
        ledger.end("af", since)
        ledger.end("flutter", since)
        if self._arrhythmia.on:
            ledger.begin(self._finding(since))

    def _finding(self, since: float) -> RhythmFinding:
        latest = list(self._readings)[-8:]
        intervals = np.array([reading.rr for reading in self._readings], float)
        bpm, change = 60 / intervals.mean(), np.abs(np.diff(intervals)).mean() / intervals.mean()
        if self._flutter.on:
            sign = "regular atrial waves between the beats" if self._has_ecg else "intervals in fixed steps"
            confidence = sum(reading.flutter for reading in latest) / len(latest)
            return RhythmFinding(
                "flutter", since, confidence, f"{sign}, with the ventricles at {bpm:.0f} bpm"
            )
        basis = "intervals and P waves" if self._has_ecg else "intervals alone"
        words = f"intervals change by {change:.0%} from beat to beat at {bpm:.0f} bpm; judged from {basis}"
        return RhythmFinding("af", since, sum(reading.af for reading in latest) / len(latest), words)
