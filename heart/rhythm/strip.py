"""The rhythms and conduction defects that a network reads off 8 s of waveform, as from a printed strip."""

import math
from collections.abc import Collection
from statistics import median
from typing import NamedTuple

from ..ml.network import softmax
from ..signal import Samples
from .episodes import SHORT_RECORDING_S, Cusum, EpisodeLog, RhythmFinding, log_odds
from .lead_buffer import RATE, SPAN
from .waveform_networks import RHYTHMS, strip_scores

STRIP_S, SHORTEST_STRIP_S = SPAN / RATE, 4.0


class StripRule(NamedTuple):
    """The label needs log odds over `threshold`, and a heart rate within `bpm`.

    In a long recording there are many chances to err, so the threshold lies higher by `margin`.
    """

    threshold: float
    margin: float
    evidence: str
    bpm: tuple[float, float] = (0, math.inf)


RULES = {
    "flutter": StripRule(-1.3, 1.3, "regular atrial waves between the beats"),
    "svt": StripRule(-1.0, 0.5, "fast, regular beats with no sinus P wave", (130, math.inf)),
    "av_block_3": StripRule(1.5, 0.0, "P waves that bear no relation to the beats", (0, 60)),
    "av_block_2": StripRule(1.5, 0.0, "P waves that no beat follows", (0, 100)),
    "paced": StripRule(0.7, 0.0, "broad complexes like those of a ventricular pacemaker", (40, 135)),
    "av_block_1": StripRule(-0.7, 1.0, "a long PR interval"),
    "bundle_branch_block": StripRule(-2.3, 2.3, "broad complexes that are conducted from the atria"),
}
IN_PLACE_OF_AF = ("flutter", "svt")

_PER_STRIP, _TO_RAISE, _TO_CLEAR = 4.0, 6.0, 6.0
_LIMIT = 8.0
_OVER_AF = 1.0
"""Coarse AF looks like flutter, so a label needs this much more to replace it in a short recording."""
_LONG_PR_MS, _PR_STEP_MS = 200.0, 20.0


class StripReading(NamedTuple):
    """The log odds of each label, and of `sinus` and `af`, in the strip that ends at `t`."""

    t: float
    odds: dict[str, float]

    @property
    def next_due(self) -> float:
        """Strips overlap by half, unless this one was plainly sinus rhythm."""
        return self.t + (STRIP_S if self.odds["sinus"] > 3 else STRIP_S / 2) - 0.01


def read_strip(leads: Samples, now: float, pr_ms: Collection[float | None]) -> StripReading:
    """The leads' scores are averaged. The latest beats' PR intervals count too, if most have one."""
    *rhythms, long_pr, broad, _ = (strip_scores(leads).sum(axis=0) / len(leads)).tolist()
    odds = {name: log_odds(p, _LIMIT) for name, p in zip(RHYTHMS, softmax(rhythms), strict=True)}
    measured = [pr for pr in pr_ms if pr]
    if 2 * len(measured) > len(pr_ms):
        long_pr += (median(measured) - _LONG_PR_MS) / _PR_STEP_MS
    odds["av_block_1"] = min(long_pr, 3 * (odds["sinus"] + 1))
    odds["bundle_branch_block"] = min(broad, -odds["paced"] - 1)
    return StripReading(now, odds)


class StripDetector:
    """Raises a label once two or three strips in a row agree on it."""

    def __init__(self) -> None:
        self._cusums = {label: Cusum(_TO_RAISE, _TO_CLEAR) for label in RULES}
        self._totals: dict[str, float] = {}
        self._count = 0

    @property
    def mean_odds(self) -> dict[str, float]:
        return {label: total / self._count for label, total in self._totals.items()}

    def add(self, reading: StripReading, bpm: float, log: EpisodeLog) -> None:
        self._count += 1
        self._totals = {label: self._totals.get(label, 0.0) + odds for label, odds in reading.odds.items()}
        since = reading.t - 0.75 * STRIP_S if self._count > 1 else reading.t - STRIP_S
        for label, cusum in self._cusums.items():
            excess = _excess(label, reading.odds, bpm) - RULES[label].margin
            if cusum.add(min(max(excess, -_PER_STRIP), _PER_STRIP), since):
                if cusum.on:
                    _begin(label, cusum.changed, excess, bpm, log)
                else:
                    log.end(label, cusum.changed)

    def conclude(self, bpm: float, is_af: bool | None, log: EpisodeLog) -> None:
        """Name a short recording by the mean of its strips."""
        if self._count and log.now - log.floor < SHORT_RECORDING_S:
            excesses = {label: _excess(label, self.mean_odds, bpm) for label in RULES}
            for label in sorted(RULES, key=excesses.__getitem__, reverse=True):
                if excesses[label] > (_OVER_AF if label in IN_PLACE_OF_AF and is_af else 0):
                    _begin(label, log.floor, excesses[label], bpm, log)


def _excess(label: str, odds: dict[str, float], bpm: float) -> float:
    rule = RULES[label]
    return odds[label] - rule.threshold if rule.bpm[0] < bpm < rule.bpm[1] else -_LIMIT


def _begin(label: str, since: float, excess: float, bpm: float, log: EpisodeLog) -> None:
    if label in IN_PLACE_OF_AF:
        if any(other in log.open for other in IN_PLACE_OF_AF if other != label) and since <= log.floor:
            return
        for other in ("af", *IN_PLACE_OF_AF):
            if other != label:
                log.end(other, since)
    confidence = 1 / (1 + math.exp(-excess))
    log.begin(RhythmFinding(label, since, confidence, f"{RULES[label].evidence}, at {bpm:.0f} bpm"))
