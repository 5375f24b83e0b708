"""Train the network that tells S1, systole, S2 and diastole apart: once for each fold, then on all.

Only circor has marked sounds, and its hearts are children's. So halfway through, the network labels the
adult recordings of cinc2016 itself, and goes on learning from the frames of which it is sure as well.
"""

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from cardiobus.heart.auscultation import network, semi_markov
from cardiobus.heart.auscultation.network import NO_HEART, log_softmax
from cardiobus.heart.ml import weights

from ..common import options
from ..common.fitting import Stack, fit, layer
from . import augmentation, recordings

DILATIONS = (1, 2, 4, 8, 16, 32, 1)  # together they reach 1.3 s to each side
DESIGN = [
    layer(24, relu=False),
    *(layer(24, 3, dilation=d, padded=True, relu=False, residual=True, relu_first=True) for d in DILATIONS),
    layer(NO_HEART + 1, relu=False, relu_first=True),
]
STEPS = 1600
BATCH_FRAMES = 3200
LENGTHS = (130, 200, 250, 250, 400)
RATE = 6e-3
SHARES = {"marked": 0.32, "retimed": 0.24, "self-labelled": 0.26, "simulated": 0.03, "heartless": 0.15}


def batch(pools, random):
    length = random.choice(LENGTHS)
    shares = np.array([SHARES[name] for name in pools])

    def draw(name):
        while len((example := pools[name][random.integers(len(pools[name]))]).states) < length:
            pass
        return augmentation.crop(example, length, random)

    names = random.choice(list(pools), BATCH_FRAMES // length, p=shares / shares.sum())
    drawn = [
        draw(n) if n == "heartless" else augmentation.varied(draw(n), draw("heartless"), random)
        for n in names
    ]
    return np.stack([network.contrasts(example.frames) for example in drawn]), np.stack(
        [t.states for t in drawn]
    )


def self_labelled(spectrograms):
    """The takes in which the network and the model of durations mostly agree, labelled where they do."""
    for frames in spectrograms:
        logs = network.log_probabilities(frames)
        logs[:, NO_HEART] = -np.inf  # there is a heart in each of them
        logs = log_softmax(logs)
        states = semi_markov.decode(semi_markov.evidence(logs))
        agreement = np.exp(logs[np.arange(len(states)), states])
        sure = np.convolve(agreement, np.ones(50) / 50, "same") > 0.68
        if sure.mean() > 0.4:
            yield augmentation.Labelled(frames, np.where(sure, states, augmentation.UNKNOWN))


def train(marked, unmarked, made_up, given, folder):
    random, steps = np.random.default_rng(1), round(given.effort * STEPS)
    retimed = [augmentation.retimed(example, random) for example in marked for _ in range(10)]
    pools, model = {"marked": marked, "retimed": retimed, **made_up}, Stack(len(network.INPUTS), DESIGN)

    def loss(step):
        if step in (steps * 2 // 5, steps * 7 // 10):
            model.save(given.work / "segmenter", "sound_states", network.INPUTS)
            with weights.using(given.work / "segmenter"):
                pools["self-labelled"] = list(self_labelled(unmarked)) or marked
        inputs, states = map(torch.from_numpy, batch(pools, random))
        return cross_entropy(model(inputs).transpose(1, 2), states, ignore_index=augmentation.UNKNOWN)

    fit(model, loss, steps, RATE)
    model.save(folder, "sound_states", network.INPUTS)


def main():
    given, random = options.parser(__doc__).parse_args(), np.random.default_rng(0)
    framed = [(r, augmentation.frames_of(r.sound, r.rate)) for r in recordings.load(given.data)]
    made_up = {
        "simulated": [augmentation.simulated(random) for _ in range(60)],
        "heartless": [augmentation.no_heart(random) for _ in range(1000)],
    }
    for fold in [*range(recordings.FOLDS), *([] if given.cross_validate else [None])]:
        known = [(r, frames) for r, frames in framed if r.fold != fold]
        marked = [augmentation.labelled(frames, r.spans) for r, frames in known if r.spans is not None]
        unmarked = [frames for r, frames in known if r.spans is None]
        train(marked, unmarked, made_up, given, options.model_folder(given, fold))


if __name__ == "__main__":
    main()
