"""Train the networks on the features of beats: `beats`, which classes them, and `atria`, which finds AF.

    python -m training.rhythm.train_beats [beats] [atria] [--cross-validate] [--fresh]

`--cross-validate` writes one network for each fold, which `evaluate` reads. The measured examples are
kept: pass `--fresh` after a change to the features, the filter or the detector.
"""

from collections import defaultdict

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from cardiobus.heart.rhythm import atrial_features, beat_classes
from cardiobus.heart.rhythm.atrial_features import HAS_ECG

from ..common import options
from ..common.fitting import Stack, batches, dense, fit
from . import examples
from .recordings import FOLDS

BATCH, STEPS, RATE, DECAY = 512, 5000, 4e-3, 0.1


def measure(given):
    parts = defaultdict(list)
    for name, rows in examples.beat_examples(given.data):
        parts[name].append(rows)
    given.work.mkdir(parents=True, exist_ok=True)
    for name, rows in parts.items():
        columns = {key: np.concatenate([part[key] for part in rows]) for key in rows[0]}
        np.savez(given.work / f"{name}-examples.npz", **columns)


def _apportion(rows, shares):
    """Scale the weights so that each source has its share of the training."""
    weights = np.zeros(len(rows["weights"]))
    for source, share in shares.items():
        chosen = np.char.startswith(rows["names"], source.encode())
        weights[chosen] = share * rows["weights"][chosen] / rows["weights"][chosen].sum()
    return weights


def weigh_beats(rows):
    """A subject with thousands of like ectopic beats teaches little more than one with a hundred."""
    _, groups, sizes = np.unique(
        np.char.add(rows["names"], rows["targets"].astype("S1")), return_inverse=True, return_counts=True
    )
    is_real_ectopic = (rows["targets"] > 0) & (np.char.find(rows["names"], b"/") > 0)
    rows = rows | {
        "weights": rows["weights"] * np.where(is_real_ectopic, (1500 / (300 + sizes[groups])) ** 0.6, 1)
    }
    weights = _apportion(
        rows,
        {
            "mitdb": 4,
            "svdb": 4,
            "qtdb": 1.5,
            "infant": 0.2,
            "composed": 4,
            "interrupted": 0.8,
            "simulated": 0.15,
        },
    )
    # The runs of a sick sinus node are few, and the sinus beats between blocked ones would outweigh them.
    has_pauses = rows["inputs"][:, beat_classes.FEATURES.index("usual_pauses")] > 0.3
    weights *= np.where(has_pauses & (rows["targets"] == 1) & (rows["names"] == b"composed"), 8, 1)
    return rows | {"weights": weights * np.array([1, 1.5, 1, 0.5, 1])[rows["targets"]]}


def weigh_atria(rows):
    """Every ECG also teaches what its intervals alone mean, but for a flutter that they do not show."""
    shares = {"mitdb": 2, "qtdb": 0.6, "cinc": 3, "composed": 3, "simulated": 0.2, "afdb": 6, "apnea": 0.5}
    shares |= {"interrupted": 0.4, "strips": 1.5, "infant": 1}
    rows = rows | {"weights": _apportion(rows, shares)}
    copies = {
        key: column[(rows["inputs"][:, HAS_ECG] > 0) & (rows["targets"] < 2)] for key, column in rows.items()
    }
    copies["inputs"][:, HAS_ECG:] = 0
    copies["weights"] *= 0.3
    return {key: np.concatenate((rows[key], copies[key])) for key in rows}


NETWORKS = {
    "beats": (beat_classes.FEATURES, dense(128, 48, len(beat_classes.CLASSES)), weigh_beats, 0.2),
    "atria": (atrial_features.FEATURES, dense(64, 16, 3), weigh_atria, 0.25),
}
"""The inputs, layers and weighing of each, and the noise put on its inputs in standard deviations."""


def train(name, rows, given, fold):
    features, layers, _, jitter = NETWORKS[name]
    random, network = np.random.default_rng(0), Stack(len(features), layers)
    drawn = batches(rows["weights"] * (rows["folds"] != fold), round(given.effort * STEPS), BATCH, random)
    sample = np.float32(rows["inputs"][drawn[:100].ravel()])
    centre, scale = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    noise = jitter * random.standard_normal((64 * BATCH, len(features)), np.float32)

    def loss_at(step):
        inputs = torch.from_numpy(rows["inputs"][drawn[step]]).float().numpy()
        inputs = (inputs - centre) / scale + noise[random.integers(len(noise) - BATCH) :][:BATCH]
        return cross_entropy(
            network(torch.from_numpy(inputs)), torch.from_numpy(rows["targets"][drawn[step]])
        )

    fit(network, loss_at, len(drawn), RATE, DECAY)
    network.save(options.model_folder(given, fold), name, features, centre, scale)


def main():
    parser = options.parser(__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--fresh", action="store_true", help="measure the examples anew")
    given = parser.parse_args()
    if given.fresh or not (given.work / "beats-examples.npz").exists():
        measure(given)
    for name in given.networks or NETWORKS:
        rows = NETWORKS[name][2](dict(np.load(given.work / f"{name}-examples.npz")))
        for fold in range(FOLDS) if given.cross_validate else [None]:
            train(name, rows, given, fold)
        print(f"Trained {name}.", flush=True)


if __name__ == "__main__":
    main()
