"""A small convolutional network that gives each frame's probability of being each part of the cycle."""

import numpy as np

from ..ml import weights
from ..ml.network import Network
from ..signal import Samples

S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(5)
USED_BANDS = slice(1, 11)  # the bands from 23 to 445 Hz, which a stethoscope at 1 kHz still carries
INPUTS = [f"band_vs_{level}[{band}]" for level in ("median", "peak") for band in range(1, 11)]
_DEPTH = 6.0  # bels below the loudest band at which all is alike, so that rounding noise has no say


def contrasts(frames: Samples) -> Samples:
    """Each band against its own median and its own peaks, which cancels a stethoscope's gain and tone."""
    bands = frames[:, USED_BANDS]
    ranked = np.sort(bands, axis=0)
    median, peak = ranked[len(bands) // 2], ranked[len(bands) * 19 // 20]
    floor = peak.max() - _DEPTH
    bands, median, peak = np.maximum(bands, floor), np.maximum(median, floor), np.maximum(peak, floor)
    return np.hstack((np.clip(bands - median, -2, 3), np.clip(bands - peak, -3, 1) + 1))


def log_softmax(scores: Samples) -> Samples:
    scores = scores - scores.max(axis=-1, keepdims=True)
    logs: Samples = scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))
    return logs


@weights.model
def trained() -> Network:
    return Network("sound_states", INPUTS)


def log_probabilities(frames: Samples) -> Samples:
    """Of the five states, for each frame."""
    return log_softmax(trained().convolve(contrasts(frames)[None])[0])
