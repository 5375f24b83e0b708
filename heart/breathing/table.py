"""The breaths of a signal as columns, and what they amount to in a stretch of it."""

import math
from array import array
from bisect import bisect_left
from typing import Any

from ..beat_table import JudgedIntervals
from ..events import Breath
from ..hrv.normal import NORMAL

BELT = "belt"
LEAST_COVERED = 0.5
"""A stretch has a breathing rate if its breaths add up to this share of it."""


class BreathTable:
    def __init__(self) -> None:
        self.is_estimated = False
        self._ends, self._lengths = array("d"), array("d")

    def add(self, breath: Breath) -> None:
        self.is_estimated = breath.estimated
        if breath.interval:
            self._ends.append(breath.t)
            self._lengths.append(breath.interval)

    def measures(self, start: float, end: float, intervals: JudgedIntervals) -> dict[str, Any]:
        """Of the breaths that end in the stretch. What cannot be measured is NaN."""
        rows = slice(bisect_left(self._ends, start), bisect_left(self._ends, end))
        ends, lengths = self._ends[rows], self._lengths[rows]
        if not ends or sum(lengths) < LEAST_COVERED * (end - start):
            return {"breathing_from": "", "breaths_per_minute": math.nan, "rsa_ms": math.nan}
        within = (intervals.between(t - length, t) for t, length in zip(ends, lengths, strict=True))
        normal = (each.lengths.tolist() for each in within if set(each.status.tolist()) == {NORMAL})
        swings = [max(each) - min(each) for each in normal if len(each) > 1]
        return {
            "breathing_from": "ECG (estimated)" if self.is_estimated else BELT,
            "breaths_per_minute": round(60 * len(lengths) / sum(lengths), 2),
            "rsa_ms": round(sum(swings) / len(swings), 2) if swings else math.nan,
        }
