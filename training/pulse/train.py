"""Fit the perceptron that picks a pulse's beats, or cross-validate it by subject on BIDMC.

python -m training.pulse.train [--cross-validate]
"""

import numpy as np
import torch
from torch.nn import functional

from cardiobus.heart.ml import weights
from cardiobus.heart.pulse import upstrokes

from ..common import fitting, options
from . import evaluate, examples

FOLDS, STEPS, BATCH = 3, 6000, 512
DRAWN, NO_PULSE = 600, 250


def material(records, random):
    """Examples, each with the name of its record."""
    for record in records:
        if (lag := examples.arrival(record)) is not None:
            yield from ((record.name, pair) for pair in examples.of_record(record, lag, random))
    yield from (("", examples.drawn(random)) for _ in range(DRAWN))
    yield from (("", examples.no_pulse(random)) for _ in range(NO_PULSE))


def fit(pairs, folder, effort):
    features, labels = (torch.from_numpy(np.concatenate(part)).float() for part in zip(*pairs, strict=True))
    model, steps = fitting.Stack(features.shape[1], fitting.dense(64, 32, 1)), round(STEPS * effort)
    rows = fitting.batches(np.ones(len(labels)), steps, BATCH, np.random.default_rng(0))

    def loss_at(step):
        scores = model(features[rows[step]])[:, 0]
        return functional.binary_cross_entropy_with_logits(scores, labels[rows[step]])

    fitting.fit(model, loss_at, steps, 5e-3)
    arrays = {f"matrix{i}": matrix.detach().numpy()[:, :, 0] for i, matrix in enumerate(model.matrices)}
    arrays |= {f"bias{i}": bias.detach().numpy() for i, bias in enumerate(model.biases)}
    weights.save(folder, "pulse", arrays | {"depth": len(model.biases)}, upstrokes.FEATURES)


def main():
    given = options.parser(__doc__).parse_args()
    scored = list(examples.bedside(given.data / "bidmc"))
    records = [*scored, *examples.bedside(given.data / "alarms", examples.BEFORE_ALARM_S)]
    named = list(material(records, np.random.default_rng(0)))
    print(f"{len({name for name, _ in named}) - 1} of {len(records)} records are clear enough to learn from")
    scores = []
    for fold in range(FOLDS) if given.cross_validate else [None]:
        left_out, folder = [] if fold is None else scored[fold::FOLDS], options.model_folder(given, fold)
        names = {record.name for record in left_out}
        fit([pair for name, pair in named if name not in names], folder, given.effort)
        with weights.using(folder):
            scores += map(evaluate.f1, left_out or scored)
    print(f"F1 on BIDMC: mean {np.mean(scores):.2f}, median {np.median(scores):.2f}")


if __name__ == "__main__":
    main()
