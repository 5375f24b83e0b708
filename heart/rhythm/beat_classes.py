"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from ..ml import weights
from ..ml.features import feature_names
from ..ml.network import Network, softmax
from ..signal import Samples
from .intervals import TIMING
from .templates import SHAPE

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)

FEATURES = feature_names(SHAPE, TIMING)

_WEIGHT_S, _WEIGHT_V, _WEIGHT_F, _WEIGHT_Q = 8.0, 0.6, 1.5, 0.3
"""Weights on the probabilities, which balance sensitivity and predictivity in cross-validation."""


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `lead_buffer.RATE`, whose last sample lies at `now`. `timing` and `shape`
    are the features of `intervals` and `templates`; the arrays are only valid during the call. `af` is
    the probability that the atria fibrillate or flutter.
    """

    beat: Beat
    after: float | None
    waves: Waves | None
    leads: Samples
    now: float
    timing: Samples
    shape: Samples
    af: float


class BeatClassifier(Protocol):
    def classify(self, case: Case) -> AamiClass: ...


@weights.model
def _trained() -> Network:
    return Network("beats", FEATURES)


class LearnedClassifier:
    """A small network on a beat's timing, its P wave and its match with the templates."""

    def classify(self, case: Case) -> AamiClass:
        probabilities = softmax(_trained().scores(np.concatenate((case.shape, case.timing))))
        normal, atrial, ventricular, fusion, unclear = probabilities
        conducted = normal + atrial
        others: dict[AamiClass, float] = {
            "V": _WEIGHT_V * ventricular,
            "F": _WEIGHT_F * fusion,
            "Q": _WEIGHT_Q * unclear,
        }
        if conducted < 0.5 and max(others.values()) > conducted:
            return max(others, key=others.__getitem__)
        # Fibrillating atria make every beat irregular, and none of them premature.
        premature = (1 - case.af) * atrial
        is_early = _WEIGHT_S * premature > conducted - premature
        return "S" if is_early and case.beat.rr and case.af < 0.9 else "N"


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
