"""Fitting a dense network with AdamW, in the format that `cardiobus.heart.rhythm.network` reads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cardiobus.heart.rhythm.network import FORMAT

BATCH, STEP_SIZE = 512, 4e-3


class Recipe(NamedTuple):
    """`jitter` is the noise put on the inputs, in standard deviations of each."""

    hidden: tuple[int, ...]
    steps: int
    jitter: float
    decay: float
    members: int


def forward(layers, inputs):
    """The inputs of each layer, and the probabilities."""
    seen = [inputs]
    for matrix, bias in layers[:-1]:
        seen.append(np.maximum(seen[-1] @ matrix + bias, 0))
    scores = seen[-1] @ layers[-1][0] + layers[-1][1]
    probabilities = np.exp(scores - scores.max(axis=1, keepdims=True))
    return seen, probabilities / probabilities.sum(axis=1, keepdims=True)


def _gradients(layers, inputs, targets):
    seen, error = forward(layers, inputs)
    error[np.arange(len(targets)), targets] -= 1
    gradients = []
    for (matrix, _), below in zip(layers[::-1], seen[::-1], strict=True):
        gradients += [error.sum(axis=0), below.T @ error]
        if below is not inputs:
            error = (error @ matrix.T) * (below > 0)
    return gradients[::-1]


def fit(inputs, targets, weights, classes, recipe, seed):
    """Rows are drawn in proportion to their weights. The layers that come back take unscaled inputs."""
    random = np.random.default_rng(seed)
    draws = np.searchsorted(
        np.cumsum(weights / weights.sum())[:-1], np.sort(random.random(recipe.steps * BATCH))
    )
    batches = random.permutation(draws).reshape(recipe.steps, BATCH)
    sample = inputs[batches[:100].ravel()]
    centre, scale = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    noise = recipe.jitter * random.standard_normal((64 * BATCH, inputs.shape[1]), np.float32)
    layers = [
        (random.standard_normal((a, b), np.float32) / a**0.5, np.zeros(b, np.float32))
        for a, b in pairwise((inputs.shape[1], *recipe.hidden, classes))
    ]
    parameters = [part for layer in layers for part in layer]
    moments = [(np.zeros_like(part), np.zeros_like(part)) for part in parameters]
    for step, rows in enumerate(batches):
        batch = (inputs[rows] - centre) / scale + noise[random.integers(len(noise) - BATCH) :][:BATCH]
        size = STEP_SIZE * min((step + 1) / 100, 1 - step / recipe.steps)
        gradients = _gradients(layers, batch, targets[rows])
        for part, gradient, (first, second) in zip(parameters, gradients, moments, strict=True):
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 + 1e-12 - second)
            part -= size * (first / np.sqrt(second) + (recipe.decay * part if part.ndim == 2 else 0))
    matrix, bias = layers[0]
    return [(matrix / scale[:, None], bias - (centre / scale) @ matrix), *layers[1:]]


def save(members, path):
    sizes = [len(members[0][0][0]), *(len(bias) for _, bias in members[0])]
    weights = np.array([np.concatenate([part.ravel() for layer in m for part in layer]) for m in members])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, format=FORMAT, sizes=sizes, weights=weights.astype(np.float32))
