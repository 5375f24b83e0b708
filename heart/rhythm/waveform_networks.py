"""The two convolutional networks that read the waveform of one lead, without its beats."""

import numpy as np

from ..jit import kernel
from ..ml import weights
from ..ml.network import Network
from ..signal import Samples
from .lead_buffer import RATE, SPAN

CHANNELS = ("level", "small_waves")
"""The lead without its baseline, in two compressions: one keeps the QRS, and one magnifies the P waves."""

VENTRICULAR_CLASSES = ("organised", "vt", "vf", "unreadable")
VENTRICULAR_SPAN = 4 * RATE

RHYTHMS = ("sinus", "af", "flutter", "svt", "av_block_2", "av_block_3", "paced", "vt")
"""The first scores of the strip network. One of these holds."""

STRIP_SCORES = (*RHYTHMS, "av_block_1", "bundle_branch_block", "qrs_width")
"""Then two log odds, and the QRS width in steps of 20 ms from 100 ms."""

_BASELINE = RATE * 3 // 10
"""The baseline is the mean of so many samples to either side."""

_LEVEL_KNEE, _SMALL_KNEE = 6.0, 0.7
"""As multiples of the mean size, at which each compression is half-way to its limit."""


def ventricular_scores(leads: Samples) -> Samples:
    """A row of log probabilities, up to a constant, for the middle of the last 4 s of each lead."""
    return _scores(_trained("ventricles"), leads[:, -VENTRICULAR_SPAN:])


def strip_scores(leads: Samples) -> Samples:
    """A row of `STRIP_SCORES` for the last 8 s of each lead, or for as much as there is from 4 s up."""
    return _scores(_trained("strip"), leads[:, -SPAN:])


def network_inputs(leads: Samples) -> Samples:
    """(lead, sample, channel), free of unit and offset."""
    inputs = np.empty((*leads.shape, len(CHANNELS)), np.float32)
    _standardise(np.array(leads, np.float32, order="C"), inputs)
    return inputs


def _scores(network: Network, leads: Samples) -> Samples:
    cells = network.convolve(network_inputs(leads))
    mean: Samples = cells.sum(axis=1) / cells.shape[1] if cells.shape[1] > 1 else cells[:, 0]
    return mean


@weights.model
def _trained(name: str) -> Network:
    return Network(name, CHANNELS)


@kernel
def _standardise(leads: Samples, inputs: Samples) -> None:
    size = leads.shape[1]
    for lead in range(len(leads)):
        total = sizes = 0.0
        for i in range(_BASELINE):
            total += leads[lead, i]
        for i in range(size):
            total += leads[lead, i + _BASELINE] if i + _BASELINE < size else 0.0
            total -= leads[lead, i - _BASELINE - 1] if i > _BASELINE else 0.0
            level = leads[lead, i] - total / (min(i, _BASELINE) + min(size - i, _BASELINE + 1))
            inputs[lead, i, 0], sizes = level, sizes + abs(level)
        gain = np.float32(size / (sizes + 1e-30))
        for i in range(size):
            value = inputs[lead, i, 0] * gain
            inputs[lead, i, 0] = np.float32(4) * value / (np.float32(_LEVEL_KNEE) + abs(value))
            inputs[lead, i, 1] = np.float32(1.5) * value / (np.float32(_SMALL_KNEE) + abs(value))
