"""Fitting one network with Adam, in plain numpy."""

import numpy as np

_BATCH = 512
_DECAY = 0.05


def fresh(layout, random):
    weights = {name: np.zeros(layout[name].shape, np.float32) for name in layout.names}
    for name in ("wide", "narrow", "vote"):
        weights[name] += random.normal(0, weights[name].shape[-1] ** -0.5, weights[name].shape)
    return weights


def gradients(weights, inputs, labels, importance):
    """Of the weighted cross-entropy."""
    wide = np.maximum(inputs @ weights["wide"].T, 0)
    narrow = np.maximum(wide @ weights["narrow"].T + weights["bias"], 0)
    error = (0.5 + 0.5 * np.tanh(narrow @ weights["vote"] / 2) - labels) * importance / len(labels)
    at_narrow = np.outer(error, weights["vote"]) * (narrow > 0)
    at_wide = (at_narrow @ weights["narrow"]) * (wide > 0)
    return {
        "wide": at_wide.T @ inputs,
        "narrow": at_narrow.T @ wide,
        "bias": at_narrow.sum(0),
        "vote": error @ narrow,
    }


def fit(weights, examples, steps, learning_rate, random):
    """`examples` has a row for each: label, importance, inputs. The pace falls to zero on the way."""
    means = {name: np.zeros_like(value) for name, value in weights.items()}
    squares = {name: np.zeros_like(value) for name, value in weights.items()}
    for step in range(1, steps + 1):
        batch = examples.take(random.integers(len(examples), size=_BATCH), axis=0)
        rate = learning_rate * min(step / 200, 1 - step / steps)
        for name, gradient in gradients(weights, batch[:, 2:], batch[:, 0], batch[:, 1]).items():
            gradient += 1e-12  # Keeps the moments of a dead unit out of the slow denormal range.
            means[name] += 0.1 * (gradient - means[name])
            squares[name] += 0.005 * (gradient * gradient - squares[name])
            weights[name] -= rate * (means[name] / (np.sqrt(squares[name]) + 1e-7) + _DECAY * weights[name])
