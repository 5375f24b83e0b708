"""A small convolutional network that gives each frame's probability of being each part of the cycle."""

import numpy as np

from ..signal import Samples
from .weights import NamedArrays

S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(5)
DILATIONS = (1, 2, 4, 8, 16, 32, 1)  # together they reach 1.3 s to each side
USED_BANDS = slice(1, 11)  # the bands from 23 to 445 Hz, which a stethoscope at 1 kHz still carries
_DEPTH = 6.0  # bels below the loudest band at which all is alike, so that rounding noise has no say


def contrasts(frames: Samples) -> Samples:
    """Each band against its own median and its own peaks, which cancels a stethoscope's gain and tone."""
    bands = frames[:, USED_BANDS]
    ranked = np.sort(bands, axis=0)
    median, peak = ranked[len(bands) // 2], ranked[len(bands) * 19 // 20]
    floor = peak.max() - _DEPTH
    bands, median, peak = np.maximum(bands, floor), np.maximum(median, floor), np.maximum(peak, floor)
    return np.hstack((np.clip(bands - median, -2, 3), np.clip(bands - peak, -3, 1) + 1))


def neighbours(hidden: Samples, dilation: int) -> Samples:
    """Each frame beside the one `dilation` before it and the one as far after it."""
    width = hidden.shape[-1]
    stacked = np.zeros((*hidden.shape[:-1], 3 * width), np.float32)
    stacked[..., dilation:, :width] = hidden[..., :-dilation, :]
    stacked[..., width : 2 * width] = hidden
    stacked[..., :-dilation, 2 * width :] = hidden[..., dilation:, :]
    return stacked


def log_softmax(scores: Samples) -> Samples:
    scores = scores - scores.max(axis=-1, keepdims=True)
    logs: Samples = scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))
    return logs


def log_probabilities(frames: Samples, weights: NamedArrays) -> Samples:
    """Of the five states, for each frame."""
    hidden = contrasts(frames) @ weights["entry"] + weights["entry_bias"]
    for dilation, kernel, bias in zip(DILATIONS, weights["kernels"], weights["biases"], strict=True):
        hidden += neighbours(np.maximum(hidden, 0), dilation) @ kernel + bias
    return log_softmax(np.maximum(hidden, 0) @ weights["exit"] + weights["exit_bias"])
