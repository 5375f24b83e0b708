"""Beat classes: what a classifier is given, the trained default, and what intervals alone allow."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple, Protocol, get_args

import numpy as np

from ..events import AamiClass, Beat, Waves
from ..ml import weights
from ..ml.features import column, feature_names
from ..ml.network import Network, softmax
from ..signal import Samples
from . import atrial_features
from .intervals import TIMING
from .templates import PER_LEAD, SHAPE

CLASSES: tuple[AamiClass, ...] = get_args(AamiClass)

FEATURES = feature_names(*PER_LEAD, TIMING) + atrial_features.FEATURES

_WEIGHT_S_AMONG_PAUSES, _SICK_PAUSE_S = 12.0, 1.25
"""Between the pauses of a sick sinus node, the short intervals are mostly atrial runs."""

_AF_MEMORY = 10
"""The probability of AF is averaged over about this many beats, since a short atrial run looks like it."""

_PAUSES, _BLOCKED = column(TIMING, "usual_pauses"), column(TIMING, "blocked_pauses")
_BEFORE, _VS_UPPER = column(TIMING, "before"), column(TIMING, "before_vs_upper")
_SCATTER, _LOG_WIDTH = column(SHAPE, "normal_scatter"), column(SHAPE, "width")
_NO_RHYTHM = np.zeros(len(atrial_features.FEATURES), np.float32)


class Case(NamedTuple):
    """A beat to be classed. `after` is the interval to the next one, if that has come.

    `leads` has a row per lead at `lead_buffer.RATE`, whose last sample lies at `now`. `timing` and `shape`
    are the features of `intervals` and `templates`; the arrays are only valid during the call. `af` is
    the probability that the atria fibrillate or flutter. `other_shapes` are the `shape` in other leads,
    and `atrial` has the running means of `atrial_features`.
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
    atrial: Samples = _NO_RHYTHM


class BeatClassifier(Protocol):
    """During VT every beat is `V`, unless the classifier has a true attribute `knows_runs`."""

    def classify(self, case: Case) -> AamiClass: ...


@weights.model
def _trained() -> Network:
    return Network("beats", FEATURES)


@weights.model
def _class_weights() -> list[float]:
    """Factors on the probabilities, which training chooses to balance sensitivity and predictivity."""
    return list(weights.load("beat_thresholds")["factors"].tolist())


def class_probabilities(case: Case) -> list[float]:
    """Each lead counts by how alike its normal beats are, and by how surely it shows a beat."""
    network: Network = _trained()
    if not case.other_shapes:
        return network.probabilities(np.concatenate((case.shape, case.timing, case.atrial)))
    shapes = (case.shape, *(shape for shape in case.other_shapes if shape[_LOG_WIDTH] > 0))  # not flat
    rows = [network.scores(np.concatenate((shape, case.timing, case.atrial))) for shape in shapes]
    counts = [
        math.exp(-shape[_SCATTER]) * (1.001 - softmax(row)[-1])
        for shape, row in zip(shapes, rows, strict=True)
    ]
    return softmax((np.dot(counts, rows) / sum(counts)).tolist())


class LearnedClassifier:
    """A small network on a beat's timing, its P wave, its match with the templates, and the recent rhythm."""

    knows_runs = True

    def __init__(self) -> None:
        self._beats, self._lasting_af = 0, 0.0

    def classify(self, case: Case) -> AamiClass:
        self._beats += 1
        self._lasting_af += (case.af - self._lasting_af) / min(self._beats, _AF_MEMORY)
        probabilities = class_probabilities(case)
        normal, premature, *others = map(mul, probabilities, _class_weights())
        if max(others) > probabilities[0] + probabilities[1]:
            return CLASSES[2 + others.index(max(others))]
        # Fibrillating atria make every beat irregular, and none of them premature.
        premature *= 1 - min(case.af, self._lasting_af)
        if _is_sick_sinus(case.timing):
            premature *= _WEIGHT_S_AMONG_PAUSES
        return "S" if premature > normal and case.beat.rr and case.af < 0.9 else "N"


def _is_sick_sinus(timing: Samples) -> bool:
    """Pauses are frequent, longer than most after a premature beat, and not those of blocked beats."""
    has_pauses = timing[_PAUSES] > 0.3 and timing[_BLOCKED] < 0.5
    return bool(has_pauses and math.exp(timing[_BEFORE] - timing[_VS_UPPER]) > _SICK_PAUSE_S)


def is_premature(earlier: float | None, before: float | None, after: float | None) -> bool:
    """A short interval between two long ones: all that can be known of an ectopic beat without its shape."""
    return bool(earlier and before and after and before < 0.85 * earlier and before < 0.8 * after)
