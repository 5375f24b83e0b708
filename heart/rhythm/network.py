"""An ensemble of small dense networks, run one row at a time so that block size cannot change a bit."""

import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..jit import allocating, allocating_kernel
from ..signal import Floats

WEIGHTS = Path(__file__).with_name("weights")
FORMAT = 2


class Ensemble:
    """`sizes` are the widths of the layers.

    `weights` has a row per member, which holds for each layer its matrix, by rows, then its biases.
    """

    def __init__(self, path: Path) -> None:
        with np.load(path) as stored:
            if stored["format"] != FORMAT:
                raise ValueError(f"{path} is not in weights format {FORMAT}.")
            self._sizes = stored["sizes"].astype(np.int64)
            self._weights = stored["weights"].astype(np.float32)

    def __call__(self, inputs: Floats) -> list[float]:
        """The probability of each class, as the mean over the members."""
        probabilities = np.zeros(self._sizes[-1])
        _ensemble(self._sizes, self._weights, inputs, probabilities)
        result: list[float] = probabilities.tolist()
        return result


@cache
def trained(name: str) -> Ensemble:
    return Ensemble(WEIGHTS / f"{name}.npz")


def log_odds(probability: float, limit: float, prior_odds: float = 1.0) -> float:
    """Bounded, so that no single verdict outweighs its neighbours. `prior_odds` multiplies the odds."""
    odds = math.log((prior_odds * probability + 1e-9) / (1 - probability + 1e-9))
    return limit if odds > limit else -limit if odds < -limit else odds


@allocating_kernel
def _ensemble(
    sizes: NDArray[np.int64], weights: NDArray[np.float32], inputs: Floats, probabilities: Floats
) -> None:
    if len(inputs) != sizes[0]:
        raise ValueError("The weights were trained for other inputs.")
    for member in range(len(weights)):
        scores = _forward(sizes, weights[member], inputs)
        for j in range(len(probabilities)):
            total = 0.0
            for other in scores:
                total += math.exp(other - scores[j])
            probabilities[j] += 1 / (total * len(weights))


@allocating
def _forward(sizes: NDArray[np.int64], weights: NDArray[np.float32], inputs: Floats) -> NDArray[np.float32]:
    values = inputs.astype(np.float32)
    at = 0
    for layer in range(1, len(sizes)):
        width = sizes[layer]
        matrix = weights[at : at + (len(values) + 1) * width].reshape(-1, width)
        sums = np.empty(width, np.float32)
        for j in range(width):
            sums[j] = matrix[-1, j]
        for i in range(len(values)):
            value = values[i]
            if layer == 1 or value > 0:
                for j in range(width):
                    sums[j] += value * matrix[i, j]
        at += matrix.size
        values = sums
    return values
