"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from .network import trained
from .numerics import Vector
from .trace import Wave

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)

_ATRIAL_BIAS, _VENTRICULAR_BIAS, _UNCLEAR_BIAS = 2.0, 0.8, 0.5
"""How far each class is favoured over N. They balance sensitivity and predictivity in cross-validation."""


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `trace.RATE`, whose last sample lies at `now`. `timing` and `shape` are
    the cues of `intervals` and `templates`; the arrays are only valid during the call. `af` is the chance
    that the atria fibrillate or flutter.
    """

    beat: Beat
    after: float | None
    waves: Waves | None
    leads: Wave
    now: float
    timing: Vector
    shape: Vector
    af: float


class BeatClassifier(Protocol):
    def classify(self, case: Case) -> AamiClass: ...


class Learned:
    """A small network that weighs a beat's timing, its P wave and its likeness to the subject's own."""

    def classify(self, case: Case) -> AamiClass:
        chances = trained("beats")(np.concatenate((case.shape, case.timing)))
        normal, atrial, ventricular, fusion, unclear = chances
        # Fibrillating atria make every beat irregular, and none of them premature.
        normal, atrial = normal + case.af * atrial, (1 - case.af) * atrial
        scores = [normal, _ATRIAL_BIAS * atrial, _VENTRICULAR_BIAS * ventricular, fusion, _UNCLEAR_BIAS * unclear]
        return CLASSES[scores.index(max(scores))]


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
