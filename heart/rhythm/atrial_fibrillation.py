"""Atrial fibrillation, from the intervals and, where there is an ECG, the waves between beats."""

from collections import deque

import numpy as np

from .atrial_features import LAG
from .episodes import Cusum, EpisodeLog, RhythmFinding, log_odds
from .patterns import ClassifiedBeat
from .strip_episodes import IN_PLACE_OF_AF


class AtrialDetector:
    """Adds up each beat's odds of AF, and with an ECG those of the strip that it lies in."""

    _TO_RAISE, _TO_RAISE_AT_THE_END, _TO_CLEAR = 38.0, 6.0, 48.0
    _PER_BEAT, _ODDS_WITH_ECG, _ODDS_WITHOUT = 5.0, 3.2, 2.3
    _STRIP_WEIGHT, _LEAST_SHORT_ODDS = 0.5, -1.0

    def __init__(self, has_ecg: bool) -> None:
        self._has_ecg = has_ecg
        self._cusum = Cusum(self._TO_RAISE, self._TO_CLEAR)
        self._beats: deque[ClassifiedBeat] = deque(maxlen=12)

    @property
    def bpm(self) -> float:
        """Of the last dozen beats; 0 without any."""
        return 60 * len(self._beats) / sum(beat.rr or 0.0 for beat in self._beats) if self._beats else 0.0

    def add(self, beat: ClassifiedBeat, strip_odds: float, log: EpisodeLog) -> None:
        if not beat.rr:
            return
        self._beats.append(beat)
        if self._is_displaced(log):
            self._cusum.on, self._cusum.total = False, 0.0
            return
        subject = self._beats[max(len(self._beats) - 1 - LAG, 0)]
        evidence = min(
            max(self._odds(beat) + self._STRIP_WEIGHT * strip_odds, -self._PER_BEAT), self._PER_BEAT
        )
        if self._cusum.add(evidence, subject.t - (subject.rr or 0.0)):
            self._declare(self._cusum.changed, log)

    def conclude(self, is_short_af: bool | None, log: EpisodeLog) -> None:
        """Decide at the end of the beats, so that a recording too short for the usual threshold is named."""
        cusum, since = self._cusum, self._cusum.rising_since
        if self._is_displaced(log) or len(self._beats) <= LAG:
            return
        if cusum.on:
            flips = cusum.total > self._TO_CLEAR / 2
        elif is_short_af is not None:
            # Noise can look like AF on a strip, so the beats must not speak against it.
            latest = sum(map(self._odds, list(self._beats)[-3:])) / 3
            flips, since = is_short_af and latest > self._LEAST_SHORT_ODDS, log.floor
        else:
            throughout = since - log.floor < 2 * (log.now - since)
            flips = throughout and cusum.total > self._TO_RAISE_AT_THE_END and len(self._beats) > 2 * LAG
        if flips:
            cusum.on = not cusum.on
            self._declare(since, log)

    @staticmethod
    def _is_displaced(log: EpisodeLog) -> bool:
        return not log.open.keys().isdisjoint(IN_PLACE_OF_AF)

    def _odds(self, beat: ClassifiedBeat) -> float:
        probability = beat.af + beat.flutter if beat.af > beat.flutter else beat.af
        return log_odds(
            probability, self._PER_BEAT, self._ODDS_WITH_ECG if self._has_ecg else self._ODDS_WITHOUT
        )

    def _declare(self, since: float, log: EpisodeLog) -> None:
        if not self._cusum.on:
            log.end("af", since)
            return
        latest, intervals = list(self._beats)[-8:], np.array([beat.rr for beat in self._beats], float)
        change = np.abs(np.diff(intervals)).mean() / intervals.mean()
        basis = "intervals and P waves" if self._has_ecg else "intervals alone"
        words = (
            f"intervals change by {change:.0%} from beat to beat at {self.bpm:.0f} bpm; judged from {basis}"
        )
        log.begin(RhythmFinding("af", since, sum(beat.af for beat in latest) / len(latest), words))
