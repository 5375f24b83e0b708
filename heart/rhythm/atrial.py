"""Atrial fibrillation and flutter, from the intervals and, where there is an ECG, the waves between beats."""

from collections import deque

import numpy as np

from ..jit import kernel
from ..signal import Floats
from .episodes import Cusum, EpisodeLog, RhythmFinding
from .intervals import DISORDER
from .network import log_odds
from .patterns import ClassifiedBeat
from .templates import ATRIAL

_MEMORIES = (4.0, 12.0, 40.0)
"""Each feature is averaged over about this many beats."""

INTERVAL_FEATURES = 1 + len(_MEMORIES) * DISORDER
FEATURES = INTERVAL_FEATURES + 1 + len(_MEMORIES) * ATRIAL
"""The features of the intervals come first. Without an ECG the rest stay zero."""

LAG = 4
"""The features are about the rhythm this many beats ago."""

NO_WAVES = np.zeros(0)


class AtrialFeatures:
    def __init__(self) -> None:
        self.features = np.zeros(FEATURES)
        self._beats = 0

    def add(self, disorder: Floats, atrial: Floats) -> None:
        self._beats += 1
        _average(disorder, atrial, self._beats, self.features)


@kernel
def _average(disorder: Floats, atrial: Floats, beats: int, features: Floats) -> None:
    features[0], features[INTERVAL_FEATURES] = 1 / min(beats, _MEMORIES[-1]) ** 0.5, len(atrial) > 0
    for m, memory in enumerate(_MEMORIES):
        # The first beats have nothing to be compared with, and are soon forgotten.
        share = max(1 / memory, 1 / max(beats - 2, 1))
        for values, first in ((disorder, 1 + m * DISORDER), (atrial, INTERVAL_FEATURES + 1 + m * ATRIAL)):
            for k in range(len(values)):
                features[first + k] += share * (values[k] - features[first + k])


class AtrialDetector:
    """Raises AF and flutter. One test says whether sinus rhythm is lost, another whether to flutter."""

    _TO_RAISE, _TO_RAISE_IN_A_STRIP, _TO_CLEAR, _TO_RENAME = 38.0, 6.0, 48.0, 24.0
    _PER_BEAT, _ODDS_WITH_ECG, _ODDS_WITHOUT = 5.0, 3.2, 2.3

    def __init__(self, has_ecg: bool) -> None:
        self._has_ecg = has_ecg
        self._prior_odds = self._ODDS_WITH_ECG if has_ecg else self._ODDS_WITHOUT
        self._arrhythmia = Cusum(self._TO_RAISE, self._TO_CLEAR)
        self._flutter = Cusum(self._TO_RENAME, self._TO_RENAME)
        self._beats: deque[ClassifiedBeat] = deque(maxlen=12)

    def add(self, beat: ClassifiedBeat, log: EpisodeLog) -> None:
        if not beat.rr:
            return
        beats, arrhythmia, flutter = self._beats, self._arrhythmia, self._flutter
        beats.append(beat)
        subject = beats[max(len(beats) - 1 - LAG, 0)]
        since, probability = subject.t - (subject.rr or 0.0), beat.af + beat.flutter
        renamed = False
        if probability > 0.5 or flutter.on:
            odds = log_odds(beat.flutter / probability, self._PER_BEAT) if probability > 0.5 else -1.0
            renamed = (arrhythmia.on or arrhythmia.total or odds < 0) and flutter.add(odds, since)
        if arrhythmia.add(log_odds(probability, self._PER_BEAT, self._prior_odds), since):
            self._declare(arrhythmia.changed, log)
        elif renamed and arrhythmia.on:
            if not flutter.on and beat.af < 0.5:
                # Flutter that fades with no sign of fibrillation has simply ended.
                self._arrhythmia = Cusum(self._TO_RAISE, self._TO_CLEAR)
            self._declare(flutter.changed, log)

    def conclude(self, log: EpisodeLog) -> None:
        """Decide at the end of the beats, so that a strip too short for the usual threshold is named too."""
        cusum = self._arrhythmia
        if cusum.on:
            flips = cusum.total > self._TO_CLEAR / 2
        else:
            throughout = cusum.rising_since - log.floor < 2 * (log.now - cusum.rising_since)
            flips = throughout and cusum.total > self._TO_RAISE_IN_A_STRIP and len(self._beats) > 2 * LAG
        if flips:
            cusum.on = not cusum.on
            self._declare(cusum.rising_since, log)

    def _declare(self, since: float, log: EpisodeLog) -> None:
        log.end("af", since)
        log.end("flutter", since)
        if self._arrhythmia.on:
            log.begin(self._finding(since))

    def _finding(self, since: float) -> RhythmFinding:
        latest = list(self._beats)[-8:]
        intervals = np.array([beat.rr for beat in self._beats], float)
        bpm, change = 60 / intervals.mean(), np.abs(np.diff(intervals)).mean() / intervals.mean()
        if self._flutter.on:
            sign = "regular atrial waves between the beats" if self._has_ecg else "intervals in fixed steps"
            confidence = sum(beat.flutter for beat in latest) / len(latest)
            return RhythmFinding(
                "flutter", since, confidence, f"{sign}, with the ventricles at {bpm:.0f} bpm"
            )
        basis = "intervals and P waves" if self._has_ecg else "intervals alone"
        words = f"intervals change by {change:.0%} from beat to beat at {bpm:.0f} bpm; judged from {basis}"
        return RhythmFinding("af", since, sum(beat.af for beat in latest) / len(latest), words)
