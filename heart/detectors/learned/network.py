"""The two networks: perceptrons with two hidden layers. `training/detector` fits their weights."""

import math
from typing import Any

from ...jit import helper
from ...ml import weights
from ...ml.features import feature_names
from ...ml.layers import Layers, perceptron
from ...ml.network import Network
from ...signal import Samples
from .features import FIRST, FOLLOWING

FEATURES = {"detector_first": feature_names(FIRST), "detector_second": feature_names(FIRST, FOLLOWING)}


@weights.model
def trained() -> tuple[Any, ...]:
    """The layers and the weights of the first look, then those of the second."""
    first, second = (Network(name, features) for name, features in FEATURES.items())
    return first.layers, first.weights, second.layers, second.weights


@helper
def beat_probability(layers: Layers, weights: Samples, inputs: Samples, work: Samples) -> float:
    perceptron(layers, weights, inputs, work)
    return 1 / (1 + math.exp(min(-work[0], 30.0)))
