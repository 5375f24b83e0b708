"""The command line that all training scripts share, and where their models go."""

import argparse
from pathlib import Path

from cardiobus.heart.ml import weights

ROOT = Path(__file__).parents[2]


def parser(description):
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    options.add_argument(
        "--work", type=Path, default=ROOT / "build", help="for examples and the folds' models"
    )
    options.add_argument("--effort", type=float, default=1.0, help="scales the amount of training")
    options.add_argument(
        "--cross-validate", action="store_true", help="train without each fold, and leave the product alone"
    )
    return options


def model_folder(options, fold):
    """Where the models go that were trained without `fold`. Those trained on everything are shipped."""
    return weights.SHIPPED if fold is None else options.work / f"fold{fold}"
