"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from ..signal import Floats, Samples
from .network import trained

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)

_FAVOUR_S, _FAVOUR_V, _FAVOUR_F, _FAVOUR_Q = 8.0, 0.6, 1.5, 0.3
"""Weights on the chances, which balance sensitivity and predictivity in cross-validation."""


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `trace.RATE`, whose last sample lies at `now`. `timing` and `shape` are
    the cues of `intervals` and `templates`; the arrays are only valid during the call. `af` is the chance
    that the atria fibrillate or flutter.
    """

    beat: Beat
    after: float | None
    waves: Waves | None
    leads: Samples
    now: float
    timing: Floats
    shape: Floats
    af: float


class BeatClassifier(Protocol):
    def classify(self, case: Case) -> AamiClass: ...


class LearnedClassifier:
    """Three small networks that weigh a beat's timing, its P wave and its likeness to the subject's own."""

    def classify(self, case: Case) -> AamiClass:
        chances = trained("beats")(np.concatenate((case.shape, case.timing)))
        normal, atrial, ventricular, fusion, unclear = chances
        conducted = normal + atrial
        others: dict[AamiClass, float] = {
            "V": _FAVOUR_V * ventricular,
            "F": _FAVOUR_F * fusion,
            "Q": _FAVOUR_Q * unclear,
        }
        if conducted < 0.5 and max(others.values()) > conducted:
            return max(others, key=others.__getitem__)
        # Fibrillating atria make every beat irregular, and none of them premature.
        premature = (1 - case.af) * atrial
        is_early = _FAVOUR_S * premature > conducted - premature
        return "S" if is_early and case.beat.rr and case.af < 0.9 else "N"


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
