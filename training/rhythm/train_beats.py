"""Train the networks on the features of beats: `beats`, which classes them, and `atria`, which finds AF.

    python -m training.rhythm.train_beats [beats] [atria] [--cross-validate] [--fresh]

`--cross-validate` writes one network for each fold, which `evaluate` reads. The measured examples are
kept: pass `--fresh` after a change to the features, the filter or the detector.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from cardiobus.heart.ml import weights
from cardiobus.heart.rhythm import atrial_features, beat_classes
from cardiobus.heart.rhythm.atrial_features import HAS_ECG

from ..common import options
from ..common.fitting import HAS_BFLOAT16, Stack, batches, dense, fit
from . import examples
from .recordings import FOLDS

BATCH, RATE = 512, 4e-3

# Each has a value for N, S, V, F and Q.
DRAWN = np.array([0.25, 1.5, 1, 1, 1])
"""How much more often than by chance a class is drawn for training."""
IMPORTANCE = np.array([0, 1, 1, 0.25, 0])
"""The weight of a class when the thresholds are chosen."""

MISS_COST = 2
"""A miss counts as this many false calls."""

FUSION_FACTOR = 2
"""Not chosen from the data, since one subject has nearly all the fusion beats."""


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
    scaled = np.zeros(len(rows["weights"]))
    for source, share in shares.items():
        chosen = np.char.startswith(rows["names"], source.encode())
        scaled[chosen] = share * rows["weights"][chosen] / rows["weights"][chosen].sum()
    return scaled


def _is_real(rows):
    return np.char.find(rows["names"], b"/") > 0


def _even_out_subjects(rows):
    """A subject with thousands of like ectopic beats teaches little more than one with a hundred."""
    _, groups, sizes = np.unique(
        np.char.add(rows["names"], rows["targets"].astype("S1")), return_inverse=True, return_counts=True
    )
    factors = np.where((rows["targets"] > 0) & _is_real(rows), (1500 / (300 + sizes[groups])) ** 0.6, 1)
    return rows | {"weights": rows["weights"] * factors}


def weigh_beats(rows):
    shares = {"mitdb": 4, "svdb": 4, "qtdb": 1.5, "infant": 0.2, "interrupted": 0.8, "simulated": 0.15}
    shares |= {"composed": 2.5, "long_runs": 1.2}
    scaled = _apportion(_even_out_subjects(rows), shares)
    # The runs of a sick sinus node are few, and the sinus beats between blocked ones would outweigh them.
    has_pauses = rows["inputs"][:, beat_classes.FEATURES.index("usual_pauses")] > 0.3
    scaled *= np.where(has_pauses & (rows["targets"] == 1) & (rows["names"] == b"composed"), 8, 1)
    return rows | {"shares": scaled * DRAWN[rows["targets"]]}


def choose_thresholds(probabilities, rows):
    """The factors on the probabilities that give the best F-measures in these rows."""
    targets, counted = rows["targets"], _even_out_subjects(rows)["weights"]

    def merit(factors):
        weighted = probabilities * factors
        is_conducted = weighted[:, 2:].max(axis=1) <= probabilities[:, :2].sum(axis=1)
        labels = np.where(is_conducted, weighted[:, :2].argmax(axis=1), 2 + weighted[:, 2:].argmax(axis=1))
        counts = np.bincount(5 * targets + labels, counted, 25).reshape(5, 5)
        counts[3, 2] = 0  # By the AAMI's rules, a fusion beat that is called V is no false V.
        hits, true, said = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
        return (IMPORTANCE * (1 + MISS_COST) * hits / (MISS_COST * true + said)).sum()

    factors = np.array([1, 1, 1, 1, 0.3])
    for label in (1, 2):
        tried = (np.where(np.arange(5) == label, factor, factors) for factor in np.geomspace(0.25, 16, 19))
        factors = max(tried, key=merit)
    factors[3] = FUSION_FACTOR
    return factors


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
    rows = {key: np.concatenate((rows[key], copies[key])) for key in rows}
    return rows | {"shares": rows["weights"]}


class Recipe(NamedTuple):
    """`jitter` is the noise put on the inputs in standard deviations, and `dropped` the share set to zero.

    With `muon` the hidden layers take orthogonalised steps, and need fewer.
    """

    features: list[str]
    layers: list
    weigh: Callable
    jitter: float
    dropped: float
    decay: float
    steps: int
    muon: bool = False


NETWORKS = {
    "beats": Recipe(beat_classes.FEATURES, dense(112, 48, 5), weigh_beats, 0.25, 0.1, 0.4, 1500, muon=True),
    "atria": Recipe(atrial_features.FEATURES, dense(64, 16, 3), weigh_atria, 0.25, 0.0, 0.1, 5000),
}


def fitted(name, rows, effort, left_out):
    """A network that has not seen these folds, and the centre and scale of its inputs."""
    features, layers, _, jitter, dropped, decay, steps, muon = NETWORKS[name]
    random, network = np.random.default_rng(0), Stack(len(features), layers)
    drawn = batches(rows["shares"] * ~np.isin(rows["folds"], left_out), round(effort * steps), BATCH, random)
    inputs, targets = torch.from_numpy(rows["inputs"]), torch.from_numpy(rows["targets"])
    sample = inputs[drawn[:100].ravel()].float()
    centre, scale = sample.mean(dim=0), sample.std(dim=0) + 1e-3
    noise = jitter * torch.from_numpy(random.standard_normal((64 * BATCH, len(features)), np.float32))
    kept = torch.from_numpy(random.random(noise.shape) >= dropped) / (1 - dropped)

    def loss_at(step):
        chosen, (first, second) = torch.from_numpy(drawn[step]), random.integers(len(noise) - BATCH, size=2)
        batch = (inputs.index_select(0, chosen).float() - centre) / scale + noise[first:][:BATCH]
        with torch.autocast("cpu", torch.bfloat16, HAS_BFLOAT16):
            scores = network(batch * kept[second:][:BATCH])
        return cross_entropy(scores.float(), targets[chosen])

    fit(network, loss_at, len(drawn), RATE, decay, list(network.matrices)[:-1] if muon else ())
    if name == "beats":
        network.biases[-1].data[0] -= np.log(DRAWN[0])  # Normal beats were drawn rarely.
    return network, centre, scale


@torch.no_grad()
def _probabilities(network, centre, scale, inputs):
    return network((torch.from_numpy(inputs).float() - centre) / scale).softmax(dim=1).numpy()


def train(name, rows, given, folds):
    """For each of `folds`, a network without it. None leaves nothing out."""

    @cache
    def without(left_out):
        return fitted(name, rows, given.effort, [fold for fold in left_out if fold is not None])

    for fold in folds:
        folder, (network, centre, scale) = options.model_folder(given, fold), without(frozenset([fold]))
        network.save(folder, name, NETWORKS[name].features, centre.numpy(), scale.numpy())
        if name == "beats":
            weights.save(folder, "beat_thresholds", {"factors": _held_out_thresholds(rows, fold, without)})


def _held_out_thresholds(rows, fold, without):
    """Chosen on the real training subjects, each judged by a network that has not seen it."""
    is_known = _is_real(rows) & (rows["folds"] != fold)
    known = {key: column[is_known] for key, column in rows.items()}
    probabilities = np.zeros((is_known.sum(), len(DRAWN)))
    for inner in set(range(FOLDS)) - {fold}:
        chosen = known["folds"] == inner
        probabilities[chosen] = _probabilities(*without(frozenset([fold, inner])), known["inputs"][chosen])
    return choose_thresholds(probabilities, known)


def main():
    parser = options.parser(__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--fresh", action="store_true", help="measure the examples anew")
    given = parser.parse_args()
    if given.fresh or not (given.work / "beats-examples.npz").exists():
        measure(given)
    for name in given.networks or NETWORKS:
        rows = NETWORKS[name].weigh(dict(np.load(given.work / f"{name}-examples.npz")))
        train(name, rows, given, range(FOLDS) if given.cross_validate else [None])
        print(f"Trained {name}.", flush=True)


if __name__ == "__main__":
    main()
