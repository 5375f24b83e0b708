"""Train the two networks of `cardiobus.heart.rhythm.waveform_networks`, and choose their thresholds.

    python -m training.rhythm.train_waveforms [ventricles] [strip] [--cross-validate] [--fresh]

Thresholds need scores of subjects that a network never saw, so each network comes with others that leave out
one more fold. `--cross-validate` writes a network and its thresholds for each fold, which `evaluate` reads.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from cardiobus.heart.rhythm.lead_buffer import SPAN
from cardiobus.heart.rhythm.waveform_networks import (
    CHANNELS,
    RHYTHMS,
    STRIP_SCORES,
    VENTRICULAR_CLASSES,
    VENTRICULAR_SPAN,
    network_inputs,
)

from ..common import options
from ..common.fitting import HAS_BFLOAT16, Stack, batches, fit, layer
from . import examples, thresholds, waveform_examples
from .recordings import FOLDS
from .windows import Windows, noise_bank, spliced, varied

BATCH, RATE, DECAY = 64, 6e-3, 0.1


def design(outputs, last_taps):
    halving = [layer(width, 5, stride=2) for width in (16, 32, 32, 32)]
    return [layer(16, 12, stride=4), *halving, layer(32, last_taps), layer(outputs, relu=False)]


def ventricular_loss(scores, targets, speeds):
    return (scores.logsumexp(1) - scores.masked_fill(~targets, -1e4).logsumexp(1)).mean()


def strip_loss(scores, targets, speeds):
    rhythm, flags, qrs_ms = targets[:, 0].long(), targets[:, 1:3].float(), targets[:, 3].float() / speeds
    flag_errors = functional.binary_cross_entropy_with_logits(
        scores[:, len(RHYTHMS) : -1], flags.nan_to_num(), reduction="none"
    )
    width_errors = functional.smooth_l1_loss(
        scores[:, -1], (qrs_ms.nan_to_num() - 100) / 20, reduction="none"
    )
    known = (flag_errors * flags.isfinite()).sum(1) + 0.6 * width_errors * qrs_ms.isfinite()
    return functional.cross_entropy(scores[:, : len(RHYTHMS)], rhythm) + known.mean()


class Recipe(NamedTuple):
    """How a network is made. `loudest` is the noise added to its windows of `size` samples."""

    windows: Callable
    layers: list
    loss: Callable
    size: int
    loudest: float
    spliced_share: float
    steps: int
    fit_thresholds: Callable


NETWORKS = {
    # The last layer spans the whole window, and so can tell its middle from its ends.
    "ventricles": Recipe(
        waveform_examples.ventricular_windows, design(len(VENTRICULAR_CLASSES), 9), ventricular_loss,
        VENTRICULAR_SPAN, 0.45, 0.3, 4500, thresholds.fit_vf_thresholds,
    ),
    # Each cell of scores sees about 2.5 s. They are averaged over the window.
    "strip": Recipe(
        waveform_examples.strip_windows, design(len(STRIP_SCORES), 5), strip_loss,
        SPAN, 0.1, 0, 6000, thresholds.fit_strip_labels,
    ),
}  # fmt: skip
"""`steps` are for all folds; a network that learns from fewer takes fewer."""


def load_windows(name, given):
    path = given.work / f"{name}-windows.npz"
    if given.fresh or not path.exists():
        random = np.random.default_rng(0)
        path.parent.mkdir(parents=True, exist_ok=True)
        windows = NETWORKS[name].windows(given.data, examples.donors(given.data, random), random)
        np.savez(path, **windows._asdict())
    return Windows(**np.load(path))


def train(name, windows, noise, effort, left_out, folder):
    recipe, random = NETWORKS[name], np.random.default_rng(1)
    network, steps = Stack(len(CHANNELS), recipe.layers), effort * recipe.steps * (1 - len(left_out) / FOLDS)
    drawn = batches(windows.shares * ~np.isin(windows.folds, left_out), round(steps), BATCH, random)

    def loss_at(step):
        leads, speeds = varied(windows, drawn[step], recipe.size, noise, recipe.loudest, random)
        inputs = network_inputs(spliced(leads, recipe.spliced_share, random))
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            scores = network(torch.from_numpy(inputs)).float().mean(1)
        targets = torch.from_numpy(windows.targets[drawn[step]])
        return recipe.loss(scores, targets, torch.from_numpy(np.float32(speeds)))

    fit(network, loss_at, len(drawn), RATE, DECAY, orthogonal=list(network.matrices)[:-1])
    network.save(folder, name, CHANNELS)


def train_with_thresholds(name, noise, given):
    windows = load_windows(name, given)

    @cache
    def trained_without(*folds):
        folder = options.model_folder(given, "+".join(map(str, folds)) or None)
        train(name, windows, noise, given.effort, folds, folder)
        print(f"Trained {name} into {folder}.", flush=True)
        return folder

    for left_out in [(fold,) for fold in range(FOLDS)] if given.cross_validate else [()]:
        others = {
            fold: trained_without(*sorted((*left_out, fold))) for fold in range(FOLDS) if fold not in left_out
        }
        NETWORKS[name].fit_thresholds(given.data, others, trained_without(*left_out))


def main():
    parser = options.parser(__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--fresh", action="store_true", help="gather the examples anew")
    given = parser.parse_args()
    noise = noise_bank(given.data, np.random.default_rng(2))
    for name in given.networks or NETWORKS:
        train_with_thresholds(name, noise, given)


if __name__ == "__main__":
    main()
