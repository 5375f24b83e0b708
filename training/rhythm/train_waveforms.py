"""Train the two networks of `cardiobus.heart.rhythm.waveform_networks`.

    python -m training.rhythm.train_waveforms [ventricles] [strip] [--cross-validate] [--fresh]

`--cross-validate` writes one network for each fold, which `evaluate` reads.
"""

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
)

from ..common import options
from ..common.fitting import HAS_BFLOAT16, Stack, batches, fit, layer
from . import examples, waveform_examples
from .recordings import FOLDS
from .windows import Windows, noise_bank, varied

BATCH, RATE, DECAY = 64, 6e-3, 0.1


def design(outputs, last_taps):
    """Each cell of scores sees about 2 to 2.5 s. They are averaged over the window."""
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


NETWORKS = {
    "ventricles": (
        waveform_examples.ventricular_windows,
        design(len(VENTRICULAR_CLASSES), 3),
        ventricular_loss,
        VENTRICULAR_SPAN,
        0.45,
        3000,
    ),
    "strip": (waveform_examples.strip_windows, design(len(STRIP_SCORES), 5), strip_loss, SPAN, 0.1, 4000),
}
"""The examples, layers and loss of each; its window, the loudest noise added to that, and the steps."""


def load_windows(name, given):
    path = given.work / f"{name}-windows.npz"
    if given.fresh or not path.exists():
        random = np.random.default_rng(0)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, **NETWORKS[name][0](given.data, examples.donors(given.data, random), random)._asdict())
    return Windows(**np.load(path))


def train(name, windows, noise, given, fold):
    _, layers, loss, size, loudest, steps = NETWORKS[name]
    random, network = np.random.default_rng(1), Stack(len(CHANNELS), layers)
    drawn = batches(windows.shares * (windows.folds != fold), round(given.effort * steps), BATCH, random)

    def loss_at(step):
        inputs, speeds = varied(windows, drawn[step], size, noise, loudest, random)
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            scores = network(torch.from_numpy(inputs)).float().mean(1)
        return loss(
            scores, torch.from_numpy(windows.targets[drawn[step]]), torch.from_numpy(np.float32(speeds))
        )

    fit(network, loss_at, len(drawn), RATE, DECAY, orthogonal=list(network.matrices)[:-1])
    network.save(options.model_folder(given, fold), name, CHANNELS)


def main():
    parser = options.parser(__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--fresh", action="store_true", help="gather the examples anew")
    given = parser.parse_args()
    noise = noise_bank(given.data, np.random.default_rng(2))
    for name in given.networks or NETWORKS:
        windows = load_windows(name, given)
        for fold in range(FOLDS) if given.cross_validate else [None]:
            train(name, windows, noise, given, fold)
            print(f"Trained {name}" + ("." if fold is None else f" without fold {fold}."), flush=True)


if __name__ == "__main__":
    main()
