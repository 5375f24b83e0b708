"""Gradient descent on the network of `heart.waves.network`, in plain numpy."""

import numpy as np

from cardiobus.heart.waves.network import DILATIONS, END, ONSET, SEEN_HERE, SEEN_OVERALL, WIDTH, WaveWeights
from cardiobus.heart.waves.windows import TRACES

PRESENCE_WEIGHT = 2.0
DECAY = 0.02


class Learner:
    """Arrays are laid out (channel, cell, beat). `blur` is the uncertainty of a mark, in cells."""

    def __init__(self, blur, random):
        self.blur = blur
        inputs = [TRACES] + [WIDTH] * (len(DILATIONS) - 1)
        shapes = [(WIDTH, 3 * count + 1) for count in inputs] + [(4, WIDTH)]
        self.layers = [random.normal(0, 0.6 / np.sqrt(shape[1]), shape).astype("f4") for shape in shapes]
        self.moments = [np.zeros((2, *shape), "f4") for shape in shapes]
        self.steps = 0

    def weights(self):
        taps = np.zeros((len(DILATIONS), WIDTH, WIDTH, 3), "f4")
        for into, layer in zip(taps, self.layers, strict=False):
            into[:, : layer.shape[1] // 3] = layer[:, :-1].reshape(WIDTH, 3, -1).transpose(0, 2, 1)
        return WaveWeights(
            taps, np.array([layer[:, -1] for layer in self.layers[:-1]]), self.layers[-1].copy()
        )

    def step(self, traces, edges, present, speed):
        """One step of AdamW. `edges` are in cells; NaN there or in `present` teaches nothing."""
        scores, activations = self.forward(traces)
        self.steps += 1
        slopes = self._backward(self._loss_gradient(scores, edges, present), activations)
        for layer, (mean, square), slope in zip(self.layers, self.moments, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            size = np.sqrt(square / (1 - 0.99**self.steps)) + 1e-7
            layer -= speed * (mean / (1 - 0.9**self.steps) / size + DECAY * layer)

    def forward(self, traces):
        hidden, activations = traces.transpose(1, 2, 0), []
        for layer, shift in zip(self.layers, DILATIONS, strict=False):
            count = len(hidden)
            taps = np.empty((3 * count + 1, *hidden.shape[1:]), "f4")
            left, middle, right = taps[:count], taps[count : 2 * count], taps[2 * count : -1]
            left[:, :shift], left[:, shift:] = 0, hidden[:, :-shift]
            right[:, -shift:], right[:, :-shift] = 0, hidden[:, shift:]
            middle[:], taps[-1] = hidden, 1
            added = np.maximum(_mix(layer, taps), 0)
            hidden = hidden + added if activations else added
            activations.append((taps, added > 0))
        return _mix(self.layers[-1], hidden), [*activations, hidden]

    def _loss_gradient(self, scores, edges, present):
        """The gradient of the cross-entropies: of each edge over the cells, and of the wave's presence."""
        _, cells, beats = scores.shape
        gradient = np.zeros_like(scores)
        for row, marks in ((ONSET, edges[:, 0]), (END, edges[:, 1])):
            marked = (marks >= 0) & (marks <= cells - 1)
            wanted = -0.5 * ((np.arange(cells)[:, None] - np.nan_to_num(marks)) / self.blur) ** 2
            gradient[row] = marked * (_softmax(scores[row]) - _softmax(wanted))
        seen = scores[SEEN_HERE].max(axis=0) + scores[SEEN_OVERALL].mean(axis=0)
        error = PRESENCE_WEIGHT * np.nan_to_num((1 + np.tanh(seen / 2)) / 2 - present)
        gradient[SEEN_HERE, scores[SEEN_HERE].argmax(axis=0), np.arange(beats)] = error
        gradient[SEEN_OVERALL] = error / cells
        return gradient / beats

    def _backward(self, gradient, activations):
        slopes = [_outer(gradient, activations.pop())]
        gradient = _mix(self.layers[-1].T, gradient)
        for layer, shift in zip(self.layers[-2::-1], DILATIONS[::-1], strict=True):
            taps, active = activations.pop()
            passed = gradient * active
            slopes.append(_outer(passed, taps))
            if activations:
                left, middle, right = _mix(layer[:, :-1].T, passed).reshape(3, *gradient.shape)
                gradient += middle
                gradient[:, :-shift] += left[:, shift:]
                gradient[:, shift:] += right[:, :-shift]
        return slopes[::-1]


def _mix(matrix, channels):
    return (matrix @ channels.reshape(len(channels), -1)).reshape(-1, *channels.shape[1:])


def _outer(a, b):
    return a.reshape(len(a), -1) @ b.reshape(len(b), -1).T


def _softmax(scores):
    powers = np.exp(np.maximum(scores - scores.max(axis=0), -30))
    return powers / powers.sum(axis=0)
