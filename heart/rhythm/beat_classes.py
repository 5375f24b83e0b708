"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from ..ml import weights
from ..ml.features import column, feature_names
from ..ml.network import Network, softmax
from ..signal import Samples
from .intervals import TIMING
from .templates import SHAPE

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)

FEATURES = feature_names(SHAPE, TIMING)

_WEIGHT_S, _WEIGHT_V, _WEIGHT_F, _WEIGHT_Q = 4.0, 1.5, 1.5, 0.3
"""Weights on the probabilities, which balance sensitivity and predictivity in cross-validation."""

_WEIGHT_S_AMONG_PAUSES = 30.0
"""Where pauses are frequent and not those of blocked beats, the short intervals are mostly atrial runs."""

_PAUSES, _BLOCKED = column(TIMING, "usual_pauses"), column(TIMING, "blocked_pauses")
_SCATTER, _LOG_WIDTH = column(SHAPE, "normal_scatter"), column(SHAPE, "width")


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `lead_buffer.RATE`, whose last sample lies at `now`. `timing` and `shape`
    are the features of `intervals` and `templates`; the arrays are only valid during the call. `af` is
    the probability that the atria fibrillate or flutter. `other_shapes` are the `shape` in other leads.
    """

    beat: Beat
    after: float | None
    waves: Waves | None
    leads: Samples
    now: float
    timing: Samples
    shape: Samples
    af: float
    other_shapes: Sequence[Samples] = ()


class BeatClassifier(Protocol):
    def classify(self, case: Case) -> AamiClass: ...


@weights.model
def _trained() -> Network:
    return Network("beats", FEATURES)


def class_probabilities(case: Case) -> list[float]:
    """Each lead counts by how alike its normal beats are, and by how surely it shows a beat."""
    network = _trained()
    if not case.other_shapes:
        return softmax(network.scores(np.concatenate((case.shape, case.timing))))
    shapes = (case.shape, *(shape for shape in case.other_shapes if shape[_LOG_WIDTH] > 0))  # not flat
    rows = [network.scores(np.concatenate((shape, case.timing))) for shape in shapes]
    counts = [
        math.exp(-shape[_SCATTER]) * (1.001 - softmax(row)[-1])
        for shape, row in zip(shapes, rows, strict=True)
    ]
    return softmax((np.dot(counts, rows) / sum(counts)).tolist())


class LearnedClassifier:
    """A small network on a beat's timing, its P wave and its match with the templates."""

    def classify(self, case: Case) -> AamiClass:
        normal, atrial, ventricular, fusion, unclear = class_probabilities(case)
        conducted = normal + atrial
        others: dict[AamiClass, float] = {
            "V": _WEIGHT_V * ventricular,
            "F": _WEIGHT_F * fusion,
            "Q": _WEIGHT_Q * unclear,
        }
        if max(others.values()) > conducted:
            return max(others, key=others.__getitem__)
        # Fibrillating atria make every beat irregular, and none of them premature.
        premature = (1 - case.af) * atrial
        is_sick_sinus = case.timing[_PAUSES] > 0.3 and case.timing[_BLOCKED] < 0.5
        is_early = (
            _WEIGHT_S_AMONG_PAUSES if is_sick_sinus else _WEIGHT_S
        ) * premature > conducted - premature
        return "S" if is_early and case.beat.rr and case.af < 0.9 else "N"


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
