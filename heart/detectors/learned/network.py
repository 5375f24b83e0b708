"""The two networks: perceptrons with two hidden layers. `training/detector` fits their weights."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from ...signal import Samples
from .features import FIRST_INPUTS, SECOND_INPUTS

WEIGHTS = Path(__file__).with_name("weights.npz")
WIDEST = 128
_CACHE_LINE = 64


def _layout(inputs: int, wide: int, narrow: int) -> np.dtype[Any]:
    """One input is always 1, and serves as the first layer's bias."""
    shapes = {"wide": (wide, inputs), "narrow": (narrow, wide), "bias": (narrow,), "vote": (narrow,)}
    return np.dtype([(name, "f4", shape) for name, shape in shapes.items()])


NETWORKS = np.dtype(
    [("first", _layout(FIRST_INPUTS, 48, 16)), ("second", _layout(SECOND_INPUTS, WIDEST, 32))]
)


def pack(weights: Any) -> Any:
    """From arrays named like `first.wide` to one record, aligned so that vector loads are quick."""
    room = np.zeros(NETWORKS.itemsize + _CACHE_LINE, np.uint8)
    networks = room[-room.ctypes.data % _CACHE_LINE :][: NETWORKS.itemsize].view(NETWORKS)
    for name in weights:
        network_weights, layer = name.split(".")
        networks[network_weights][layer] = weights[name]
    return networks


@cache
def trained() -> Any:
    with np.load(WEIGHTS) as weights:
        return pack(weights)


@njit(cache=True, fastmath=True)
def probability(network_weights: Any, inputs: Samples, hidden: Samples) -> float:
    """The probability that a candidate is a beat. Every sum has a fixed length, so it is repeatable."""
    _layer(network_weights.wide, inputs, hidden)
    for i in range(len(network_weights.wide)):
        hidden[i] = max(hidden[i], np.float32(0))
    deeper = hidden[WIDEST:]
    _layer(network_weights.narrow, hidden, deeper)
    odds = np.float32(0)
    for i in range(len(network_weights.vote)):
        odds += network_weights.vote[i] * max(deeper[i] + network_weights.bias[i], np.float32(0))
    return float(1 / (1 + np.exp(min(-odds, np.float32(30)))))


@njit(cache=True, fastmath=True, inline="always")
def _layer(weights: Samples, inputs: Samples, outputs: Samples) -> None:
    """Four rows at a time, which share each load of the inputs."""
    for row in range(0, weights.shape[0], 4):
        a = b = c = d = np.float32(0)
        for i in range(weights.shape[1]):
            a += weights[row, i] * inputs[i]
            b += weights[row + 1, i] * inputs[i]
            c += weights[row + 2, i] * inputs[i]
            d += weights[row + 3, i] * inputs[i]
        outputs[row], outputs[row + 1], outputs[row + 2], outputs[row + 3] = a, b, c, d
