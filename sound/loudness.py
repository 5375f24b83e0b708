"""The loudness of rendered sound, after ITU-R BS.1770."""

import math

import numpy as np
from scipy.signal import sosfilt

from ..heart.signal import Samples
from .synth import RATE

K_WEIGHTING = (
    (1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585),
    (1, -2, 1, 1, -1.99004745483398, 0.99007225036621),
)
"""The standard's two filters, for 48 kHz."""

OFFSET_DB, SILENCE_LUFS = -0.691, -70


def loudness(frames: Samples) -> float:
    """The gated loudness of stereo frames in LUFS; minus infinity for silence."""
    tenth = RATE // 10
    weighted = sosfilt(K_WEIGHTING, frames[: len(frames) // tenth * tenth].T)
    power = np.convolve((weighted**2).sum(axis=0).reshape(-1, tenth).mean(axis=1), np.full(4, 0.25), "valid")
    power = power[power > 10 ** ((SILENCE_LUFS - OFFSET_DB) / 10)]
    return OFFSET_DB + 10 * math.log10(power[power > power.mean() / 10].mean()) if len(power) else -math.inf
