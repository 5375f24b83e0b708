"""Neural networks: perceptrons on named features, and convolutional ones on waveforms."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..jit.intrinsics import LANES
from ..signal import Samples
from . import weights
from .layers import LAYER, WIDEST, run_classifier, run_convolutions, run_perceptron

_CACHE_LINE = 64


class Layer(NamedTuple):
    """A convolution, or with one tap a dense layer. `matrix` is indexed by output, input and tap."""

    matrix: Samples
    bias: Samples
    stride: int = 1
    dilation: int = 1
    padded: bool = False
    relu: bool = True
    residual: bool = False
    relu_first: bool = False


def packed(layers: Sequence[Layer]) -> weights.NamedArrays:
    """The arrays under which a network is stored, in the order that `layers.py` describes."""
    table, parts = [], []
    for matrix, bias, *options in layers:
        outputs, inputs, taps = matrix.shape
        table.append((inputs, outputs, taps, *options))
        rows = np.vstack((bias, matrix.transpose(2, 1, 0).reshape(-1, outputs)))
        rows = np.pad(rows, ((0, 0), (0, -outputs % LANES)))
        parts.append(rows.reshape(len(rows), -1, LANES).transpose(1, 0, 2).ravel())
    return {"layers": np.array(table, LAYER), "weights": np.concatenate(parts).astype(np.float32)}


class Network:
    """The stored network `name`. `features` are the names of its inputs, as the code now measures them."""

    def __init__(self, name: str, features: Sequence[str]) -> None:
        stored = weights.load_for(name, features)
        self.layers, self.weights = stored["layers"], _aligned(stored["weights"])
        self._sizes = lru_cache(maxsize=4)(self._measure)
        self._outputs = int(self.layers["outputs"][-1])
        self._widest = int(max(self.layers["outputs"].max(), len(features))) + LANES
        self._margin = (int((self.layers["taps"] * self.layers["dilation"]).max()) + 16) * self._widest

    def scores(self, inputs: Samples) -> list[float]:
        """Of a perceptron, for one row of float32."""
        work = np.empty(2 * WIDEST, np.float32)
        run_perceptron(self.layers, self.weights, inputs, work)
        scores: list[float] = work[: self._outputs].tolist()
        return scores

    def probabilities(self, inputs: Samples) -> list[float]:
        """The `softmax` of its `scores`."""
        work, found = np.empty(2 * WIDEST, np.float32), np.empty(self._outputs)
        run_classifier(self.layers, self.weights, inputs, work, found)
        probabilities: list[float] = found.tolist()
        return probabilities

    def convolve(self, inputs: Samples) -> Samples:
        """From (example, cell, channel) to (example, cell, score)."""
        cells, room = self._sizes(*inputs.shape[1:])
        outputs = np.empty((len(inputs), cells, self._outputs), np.float32)
        inputs = np.ascontiguousarray(inputs, np.float32)
        run_convolutions(self.layers, self.weights, inputs, outputs, np.zeros(room, np.float32), self._margin)
        return outputs

    def _measure(self, cells: int, channels: int) -> tuple[int, int]:
        """The cells that come out of so many, and the room that the kernel needs."""
        largest = cells * channels
        for _, width, taps, stride, dilation, padded, *_ in self.layers.tolist():
            cells = cells if padded else (cells - (taps - 1) * dilation - 1) // stride + 1
            largest = max(largest, cells * (width + LANES))
        return cells, 3 * (largest + 2 * self._margin)


def softmax(scores: Sequence[float]) -> list[float]:
    highest = max(scores)
    powers = [math.exp(score - highest) for score in scores]
    total = sum(powers)
    return [power / total for power in powers]


def _aligned(values: Samples) -> Samples:
    """A copy that starts on a cache line, from which vectors load twice as fast."""
    room = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    aligned = room[-room.ctypes.data % _CACHE_LINE :][: values.nbytes].view(np.float32)
    aligned[:] = values
    return aligned
