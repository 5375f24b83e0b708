"""Episodes of the labels that are read off strips: flutter, SVT, the blocks and pacing."""

import math
from typing import NamedTuple

from ..ml import weights
from .episodes import SHORT_RECORDING_S, Cusum, EpisodeLog, RhythmFinding
from .strip_reading import STRIP_S, StripReading


class StripRule(NamedTuple):
    """The label needs log odds over `threshold`, and a heart rate within `bpm`."""

    evidence: str
    bpm: tuple[float, float] = (0, math.inf)
    threshold: float = 0.0


RULES = {
    "flutter": StripRule("regular atrial waves between the beats", (35, math.inf)),
    "svt": StripRule("fast, regular beats with no sinus P wave", (130, math.inf)),
    "av_block_3": StripRule("P waves that bear no relation to the beats", (0, 60), 1.5),
    "av_block_2": StripRule("P waves that no beat follows", (0, 100), 1.5),
    "paced": StripRule("broad complexes like those of a ventricular pacemaker", (40, 135)),
    "av_block_1": StripRule("a long PR interval"),
    "bundle_branch_block": StripRule("broad complexes that are conducted from the atria"),
}
IN_PLACE_OF_AF = ("flutter", "svt")

FITTED = ("af", "flutter", "svt", "av_block_1", "bundle_branch_block")
"""A short recording has one chance to err, so for these it has lower thresholds, which training chooses."""

_MOST_AGAINST, _TO_RAISE, _TO_CLEAR = 4.0, 6.0, 6.0


class StripDetector:
    """Raises a label once two or three strips in a row agree on it, or one leaves no doubt."""

    def __init__(self) -> None:
        self._cusums = {label: Cusum(_TO_RAISE, _TO_CLEAR) for label in RULES}
        self._totals: dict[str, float] = {}
        self._count = 0

    def add(self, reading: StripReading, bpm: float, log: EpisodeLog, has_climbed: bool = False) -> None:
        odds = reading.odds
        self._count += 1
        self._totals = {label: self._totals.get(label, 0.0) + value for label, value in odds.items()}
        since = reading.t - 0.75 * STRIP_S if self._count > 1 else reading.t - STRIP_S
        for label, cusum in self._cusums.items():
            is_possible = _allows(label, bpm, log, has_climbed)
            excess = odds[label] - RULES[label].threshold if is_possible else -math.inf
            if cusum.add(max(excess, -_MOST_AGAINST), since):
                if cusum.on:
                    _begin(label, cusum.changed, odds[label], bpm, log)
                else:
                    log.end(label, cusum.changed)

    def conclude(self, bpm: float, log: EpisodeLog) -> bool | None:
        """Name a short recording by the mean of its strips, and say if it is AF. None for a long one."""
        if not self._count or log.now - log.floor >= SHORT_RECORDING_S:
            return None
        odds = {label: total / self._count for label, total in self._totals.items()}
        thresholds = _short_thresholds()
        for label in sorted(RULES, key=odds.__getitem__, reverse=True):
            if odds[label] > thresholds[label] and _allows(label, bpm, log):
                _begin(label, log.floor, odds[label], bpm, log)
        return odds["af"] > thresholds["af"]


def note_possible_svt(reading: StripReading, log: EpisodeLog) -> None:
    """For a short recording that is VT throughout. With no earlier beats to compare, it may be either."""
    odds = reading.odds
    if odds["svt"] > _short_thresholds()["svt"] and reading.network["svt"] > reading.network["vt"]:
        words = "the broad complexes may be conducted from the atria, but VT cannot be ruled out"
        log.begin(RhythmFinding("svt", log.floor, 0.5, words))


def _short_thresholds() -> dict[str, float]:
    fitted = zip(FITTED, weights.load("strip_labels")["thresholds"].tolist(), strict=True)
    return {label: rule.threshold for label, rule in RULES.items()} | dict(fitted)


def _allows(label: str, bpm: float, log: EpisodeLog, has_climbed: bool = False) -> bool:
    if label == "svt" and has_climbed and label not in log.open:
        return False  # SVT starts at once. A rate that rose gradually is sinus tachycardia.
    if label == "av_block_1" and not log.open.keys().isdisjoint(IN_PLACE_OF_AF):
        return False  # There is no PR interval.
    slowest, fastest = RULES[label].bpm
    return slowest < bpm < fastest


def _begin(label: str, since: float, odds: float, bpm: float, log: EpisodeLog) -> None:
    if label in IN_PLACE_OF_AF:
        if any(other in log.open for other in IN_PLACE_OF_AF if other != label) and since <= log.floor:
            return
        for other in ("af", *IN_PLACE_OF_AF):
            if other != label:
                log.end(other, since)
    confidence = 1 / (1 + math.exp(-odds))
    log.begin(
        RhythmFinding(label, since, confidence, f"{RULES[label].evidence}; the heart rate is {bpm:.0f} bpm")
    )
