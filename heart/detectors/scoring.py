"""Comparing found beats with annotated ones."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..signal import Floats

WINDOW_S = 0.150
"""A found beat and an annotated one pair up within this time."""
PROMPT_S = 0.100

BEAT_SYMBOLS = frozenset("NLRejBAaJSnVErF/fQ?")
NORMAL_SYMBOLS = frozenset("NLRejB")


@dataclass
class Reference:
    """Annotated beats. `unscored` are the stretches of ventricular flutter, where no beats are marked."""

    times: Floats
    normal: NDArray[np.bool_]
    unscored: list[tuple[float, float]] = field(default_factory=list)

    @classmethod
    def from_symbols(cls, times: Floats, symbols: list[str]) -> "Reference":
        """From WFDB annotations, in which `[` and `]` enclose flutter."""
        marks = np.array(symbols, str)
        unscored = [
            (start, min(times[(marks == "]") & (times > start)], default=np.inf))
            for start in times[marks == "["]
        ]
        beats = np.isin(marks, list(BEAT_SYMBOLS)) & outside(times, unscored)
        return cls(times[beats], np.isin(marks[beats], list(NORMAL_SYMBOLS)), unscored)


@dataclass
class Score:
    """Counts that add up over records. The shares are percentages, None where there is nothing to share."""

    annotated: int = 0
    found: int = 0
    matched: int = 0
    prompt: int = 0
    rr_errors: Floats = field(default_factory=lambda: np.empty(0))

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.annotated + other.annotated,
            self.found + other.found,
            self.matched + other.matched,
            self.prompt + other.prompt,
            np.concatenate([self.rr_errors, other.rr_errors]),
        )

    def figures(self) -> dict[str, float | None]:
        return {
            "beats": self.annotated,
            "missed": self.annotated - self.matched,
            "false": self.found - self.matched,
            "se": _percent(self.matched, self.annotated),
            "ppv": _percent(self.matched, self.found),
            "f1": _percent(2 * self.matched, self.annotated + self.found),
            "in_100_ms": _percent(self.prompt, self.annotated),
            "rr_error_p95_ms": 1000 * float(np.percentile(self.rr_errors, 95))
            if len(self.rr_errors)
            else None,
        }


def score(reference: Reference, peaks: Floats, decided: Floats) -> Score:
    """The error of an interval is taken between two normal beats."""
    scored = outside(peaks, reference.unscored)
    peaks, decided = peaks[scored], decided[scored]
    true, found = pair(reference.times, peaks)
    offsets = np.full(len(reference.times), np.nan)
    offsets[true] = peaks[found] - reference.times[true]
    errors = np.abs(np.diff(np.where(reference.normal, offsets, np.nan)))
    prompt = np.count_nonzero(decided[found] - reference.times[true] <= PROMPT_S)
    return Score(len(reference.times), len(peaks), len(true), int(prompt), errors[~np.isnan(errors)])


def pair(true: Floats, found: Floats) -> tuple[list[int], list[int]]:
    """The indices of one-to-one pairs from two rising series, the nearest paired first."""
    firsts, stops = np.searchsorted(found, true - WINDOW_S), np.searchsorted(found, true + WINDOW_S, "right")
    near = [(abs(true[i] - found[j]), i, j) for i in range(len(true)) for j in range(firsts[i], stops[i])]
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(near):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return list(pairs), list(pairs.values())


def outside(times: Floats, spans: list[tuple[float, float]]) -> NDArray[np.bool_]:
    clear = np.ones(len(times), bool)
    for start, end in spans:
        clear &= (times < start) | (times >= end)
    return clear


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None
