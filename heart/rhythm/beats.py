"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from .network import trained
from .numerics import Vector
from .trace import Wave

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `trace.RATE`, whose last sample lies at `now`. `timing` and `shape` are
    the cues of `intervals` and `templates`. The arrays are only valid during the call.
    """

    beat: Beat
    after: float | None
    waves: Waves | None
    leads: Wave
    now: float
    timing: Vector
    shape: Vector


class BeatClassifier(Protocol):
    def classify(self, case: Case) -> AamiClass: ...


class Learned:
    """A small network that weighs a beat's timing, its P wave and its likeness to the subject's own."""

    def classify(self, case: Case) -> AamiClass:
        chances = trained("beats")(np.concatenate((case.shape, case.timing)))
        return CLASSES[chances.index(max(chances))]


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
