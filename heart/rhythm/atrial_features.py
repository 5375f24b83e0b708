"""The network that reads AF off running means of each beat's interval and atrial features."""

import numpy as np

from ..jit import helper, kernel
from ..ml import weights
from ..ml.features import feature_names, width
from ..ml.network import Network
from ..signal import Samples
from .intervals import DISORDER
from .templates import ATRIAL

_MEMORIES = (4, 12, 40)
"""Each feature is averaged over about this many beats."""

FEATURES = [
    "few_beats",
    *(f"{name}@{memory}" for memory in _MEMORIES for name in feature_names(DISORDER)),
    "has_ecg",
    *(f"{name}@{memory}" for memory in _MEMORIES for name in feature_names(ATRIAL)),
]
HAS_ECG = 1 + len(_MEMORIES) * width(DISORDER)
"""Without an ECG the features from here on stay zero."""

LAG = 4
"""The features are about the rhythm this many beats ago."""

NO_WAVES = np.zeros(0, np.float32)


class AtrialFeatures:
    def __init__(self) -> None:
        self.features = np.zeros(len(FEATURES), np.float32)
        self._beats = 0

    def add(self, disorder: Samples, atrial: Samples) -> None:
        self._beats += 1
        _average(disorder, atrial, self._beats, self.features)


def af_and_flutter(features: Samples) -> list[float]:
    """The probability of each."""
    network: Network = _trained()
    return network.probabilities(features)[1:]


@weights.model
def _trained() -> Network:
    return Network("atria", FEATURES)


@kernel
def _average(disorder: Samples, atrial: Samples, beats: int, features: Samples) -> None:
    features[0], features[HAS_ECG] = 1 / min(beats, _MEMORIES[-1]) ** 0.5, len(atrial) > 0
    for m in range(len(_MEMORIES)):
        # The first beats have nothing to be compared with, and are soon forgotten.
        share = max(1 / _MEMORIES[m], 1 / max(beats - 2, 1))
        _move_towards(disorder, share, features[1 + m * len(disorder) :])
        _move_towards(atrial, share, features[HAS_ECG + 1 + m * len(atrial) :])


@helper
def _move_towards(values: Samples, share: float, means: Samples) -> None:
    for k in range(len(values)):
        means[k] += share * (values[k] - means[k])
