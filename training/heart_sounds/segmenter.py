"""Train the network that tells S1, systole, S2 and diastole apart: once for each fold, then on all.

Only circor has marked sounds, and its hearts are children's. So halfway through, the network labels the
adult recordings of cinc2016 itself, and goes on learning from the frames of which it is sure as well.
"""

import augmentation
import numpy as np
import recordings

from cardiobus.heart.auscultation import network, semi_markov, weights
from cardiobus.heart.auscultation.network import DILATIONS, NO_HEART, log_softmax, neighbours

WIDTH = 24
STEPS = 1600
BATCH_FRAMES = 3200
LENGTHS = (130, 200, 250, 250, 400)
PACE, DECAY = 6e-3, 0.05
SHARES = {"marked": 0.32, "retimed": 0.24, "self-labelled": 0.26, "simulated": 0.03, "heartless": 0.15}


def initial(inputs, random):
    def normal(gain, *shape):
        return np.float32(random.normal(0, gain / np.sqrt(shape[-2]), shape))

    return {
        "entry": normal(1, inputs, WIDTH),
        "entry_bias": np.zeros(WIDTH, np.float32),
        "kernels": normal(0.5, len(DILATIONS), 3 * WIDTH, WIDTH),
        "biases": np.zeros((len(DILATIONS), WIDTH), np.float32),
        "exit": normal(0.5, WIDTH, NO_HEART + 1),
        "exit_bias": np.zeros(NO_HEART + 1, np.float32),
    }


def gradients(model, inputs, states):
    """Of the cross-entropy, by backpropagation through the layers of `network.log_probabilities`."""
    shape = (*states.shape, WIDTH)
    inputs, states = inputs.reshape(states.size, -1), states.ravel()
    hidden, layers = inputs @ model["entry"] + model["entry_bias"], []
    for dilation, kernel, bias in zip(DILATIONS, model["kernels"], model["biases"], strict=True):
        layers.append(neighbours(np.maximum(hidden, 0).reshape(shape), dilation).reshape(len(hidden), -1))
        hidden += layers[-1] @ kernel + bias
    top, known = np.maximum(hidden, 0), states != augmentation.UNKNOWN
    error = np.exp(log_softmax(top @ model["exit"] + model["exit_bias"]))
    error[np.arange(len(error)), states] -= 1
    error *= known[:, None] / np.float32(known.sum())
    slopes = {name: np.zeros_like(array) for name, array in model.items()}
    slopes["exit"], slopes["exit_bias"] = top.T @ error, error.sum(axis=0)
    error = error @ model["exit"].T * (top > 0)
    for i, dilation in reversed(list(enumerate(DILATIONS))):
        slopes["kernels"][i], slopes["biases"][i] = layers[i].T @ error, error.sum(axis=0)
        mirrored = np.vstack([part.T for part in np.split(model["kernels"][i], 3)[::-1]])
        back = neighbours(error.reshape(shape), dilation).reshape(len(error), -1) @ mirrored
        error += back * (layers[i][:, WIDTH : 2 * WIDTH] > 0)
    slopes["entry"], slopes["entry_bias"] = inputs.T @ error, error.sum(axis=0)
    return slopes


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


def self_labelled(model, spectrograms):
    """The takes in which the network and the model of durations mostly agree, labelled where they do."""
    for frames in spectrograms:
        logs = network.log_probabilities(frames, model)
        logs[:, NO_HEART] = -np.inf  # there is a heart in each of them
        logs = log_softmax(logs)
        states = semi_markov.decode(semi_markov.evidence(logs))
        agreement = np.exp(logs[np.arange(len(states)), states])
        sure = np.convolve(agreement, np.ones(50) / 50, "same") > 0.68
        if sure.mean() > 0.4:
            yield augmentation.Labelled(frames, np.where(sure, states, augmentation.UNKNOWN))


def train(marked, unmarked, made_up, random):
    retimed = [augmentation.retimed(example, random) for example in marked for _ in range(10)]
    pools = {"marked": marked, "retimed": retimed, **made_up}
    model = initial(network.contrasts(marked[0].frames).shape[1], random)
    means, squares = ({name: np.zeros_like(array) for name, array in model.items()} for _ in range(2))
    for step in range(STEPS):
        if step in (STEPS * 2 // 5, STEPS * 7 // 10):
            pools["self-labelled"] = list(self_labelled(model, unmarked))
        pace = PACE * min((step + 1) / 100, 1.5 * (1 - step / STEPS), 1)
        for name, slope in gradients(model, *batch(pools, random)).items():  # AdamW
            means[name] += 0.1 * (slope - means[name])
            squares[name] += 0.01 * (slope**2 - squares[name])
            model[name] -= pace * (means[name] / (np.sqrt(squares[name]) + 1e-8) + DECAY * model[name])
    return model


def main():
    parser = recordings.options(__doc__)
    parser.add_argument("--folds", nargs="+", default=[*map(str, range(recordings.FOLDS)), "all"])
    options, random = parser.parse_args(), np.random.default_rng(0)
    result = [(r, augmentation.frames_of(r.sound, r.rate)) for r in recordings.load(options.data)]
    made_up = {
        "simulated": [augmentation.simulated(random) for _ in range(60)],
        "heartless": [augmentation.no_heart(random) for _ in range(1000)],
    }
    for fold in options.folds:
        known = [(r, frames) for r, frames in result if str(r.fold) != fold]
        marked = [augmentation.labelled(frames, r.spans) for r, frames in known if r.spans is not None]
        unmarked = [frames for r, frames in known if r.spans is None]
        model = train(marked, unmarked, made_up, np.random.default_rng(1))
        recordings.save(weights.FOLDER if fold == "all" else options.work / fold, "network", model)
        print("trained", fold, flush=True)


if __name__ == "__main__":
    main()
