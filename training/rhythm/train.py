"""Train the networks of `cardiobus.heart.rhythm`.

    python training/rhythm/train.py [beats] [atria] [ventricles] [--data DIR] [--cache DIR]

Writes the product's weights, and into the cache one network per fold for `evaluate.py`. The measured
examples are cached too: pass --fresh after a change to the features, the filter or the detector.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from fitting import Recipe, fit, save
from recordings import FOLDS

import examples
from cardiobus.heart.rhythm.atrial import INTERVAL_FEATURES
from cardiobus.heart.rhythm.network import WEIGHTS

ROOT = Path(__file__).parents[2]
RECIPES = {
    "beats": Recipe(hidden=(96, 32), steps=3000, jitter=0.2, decay=0.1, members=3),
    "atria": Recipe(hidden=(48, 16), steps=3000, jitter=0.25, decay=0.1, members=2),
    "ventricles": Recipe(hidden=(64, 32), steps=3000, jitter=0.2, decay=0.1, members=3),
}


def options(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--cache", type=Path, default=ROOT / "build" / "rhythm")
    return parser


def measure(source, data, cache):
    parts = defaultdict(list)
    for name, rows in source(data):
        parts[name].append(rows)
    cache.mkdir(parents=True, exist_ok=True)
    for name, rows in parts.items():
        np.savez(
            cache / f"{name}-examples.npz", **{key: np.concatenate([r[key] for r in rows]) for key in rows[0]}
        )


def _apportion(rows, shares):
    """Scale the weights so that each source has its share of the training."""
    weights = np.zeros(len(rows["weights"]))
    for source, share in shares.items():
        chosen = np.char.startswith(rows["names"], source.encode())
        weights[chosen] = share * rows["weights"][chosen] / rows["weights"][chosen].sum()
    return weights


def weigh_beats(rows):
    weights = _apportion(
        rows, {"mitdb": 4, "qtdb": 1.5, "composed": 4, "interrupted": 0.8, "simulated": 0.15}
    )
    return rows | {"weights": weights * np.array([1, 1.5, 1, 0.5, 1])[rows["targets"]]}


def weigh_atria(rows):
    """Every ECG also teaches what its intervals alone mean, but for a flutter that they do not show."""
    shares = {"mitdb": 2, "qtdb": 0.6, "cinc": 3, "composed": 3, "simulated": 0.2, "afdb": 6, "apnea": 0.5}
    shares["interrupted"] = 0.4
    rows = rows | {"weights": _apportion(rows, shares)}
    copies = {
        key: column[(rows["inputs"][:, INTERVAL_FEATURES] > 0) & (rows["targets"] < 2)]
        for key, column in rows.items()
    }
    copies["inputs"][:, INTERVAL_FEATURES:] = 0
    copies["weights"] *= 0.3
    return {key: np.concatenate((rows[key], copies[key])) for key in rows}


def weigh_ventricles(rows):
    shares = {
        "vfdb": 4,
        "mitdb": 4,
        "qtdb": 2,
        "cinc": 0.7,
        "artefact": 0.8,
        "interrupted": 1,
        "simulated": 0.15,
    }
    plain = rows["weights"] > 1
    return rows | {
        "weights": _apportion(rows, shares) * np.where(plain, 0.3, 1) * np.array([1, 0.5, 1])[rows["targets"]]
    }


def load(name, cache):
    weigh = {"beats": weigh_beats, "atria": weigh_atria, "ventricles": weigh_ventricles}[name]
    rows = weigh(dict(np.load(cache / f"{name}-examples.npz")))
    return rows | {"inputs": rows["inputs"].astype(np.float32)}


def train(name, cache):
    rows = load(name, cache)
    classes, recipe = rows["targets"].max() + 1, RECIPES[name]
    for fold in (*range(FOLDS), None):
        weights = rows["weights"] * (rows["folds"] != fold)
        members = [
            fit(rows["inputs"], rows["targets"], weights, classes, recipe, seed)
            for seed in range(recipe.members)
        ]
        save(members, (WEIGHTS if fold is None else cache / f"fold{fold}") / f"{name}.npz")


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(RECIPES))
    parser.add_argument("--fresh", action="store_true", help="measure the examples anew")
    given = parser.parse_args()
    measured = set()
    for network in given.networks or RECIPES:
        source = examples.ventricle_examples if network == "ventricles" else examples.beat_examples
        if source not in measured and (given.fresh or not (given.cache / f"{network}-examples.npz").exists()):
            measure(source, given.data, given.cache)
            measured.add(source)
        train(network, given.cache)
        print(f"Trained {network}.")
