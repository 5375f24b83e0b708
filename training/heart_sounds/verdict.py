"""Fit the default's classifier, and print its cross-validated figures. Run segmenter.py first.

Each recording is segmented by the network that did not learn from it, and judged by the classifier that
did not.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

from cardiobus.heart.auscultation import classifier
from cardiobus.heart.auscultation.features import features
from cardiobus.heart.auscultation.markov import MarkovAnalyser
from cardiobus.heart.ml import weights

from ..common import options
from . import evaluation, normal_ranges, recordings

NOISE = 1.0  # the variance of a label of -1 or 1 about the process
RATES = {"wide": 2000, "narrow": 1000}


def fit(known, bands):
    described = [features(result.timings, result.cycles[..., :bands]) for result in known]
    rows = np.array([np.concatenate(groups) for groups in described])
    model = {"mean": rows.mean(axis=0), "spread": rows.std(axis=0) + 1e-6}
    model["sizes"] = np.array([len(group) for group in described[0]])
    model["known"] = classifier.standardised(rows, model)
    labels = np.array([1.0 if result.recording.abnormal else -1.0 for result in known])
    covariance = classifier.kernel(model["known"], model["known"], model["sizes"])
    inverse = np.linalg.inv(covariance + NOISE * np.eye(len(labels)))
    votes = inverse @ labels
    # Leave-one-out scores come in closed form, and set the scale that turns a score into log odds.
    left_out = labels - votes / np.diag(inverse)
    scale = LogisticRegression(fit_intercept=False).fit(left_out[:, None], labels).coef_.item()
    return model | {"votes": scale * votes}


def cross_validate(usable, name, given):
    verdicts = {}
    for fold in range(recordings.FOLDS):
        known = [result for result in usable if result.recording.fold != fold]
        weights.save(
            options.model_folder(given, fold), f"sound_verdict_{name}", fit(known, classifier.MODELS[name])
        )
        with weights.using(options.model_folder(given, fold)):
            for recording, _, timings, cycles in usable:
                if recording.fold == fold:
                    verdicts[recording.name] = classifier.assess(timings, cycles, RATES[name]).label
    return verdicts


def segment_all(given):
    everything, loaded = [], recordings.load(given.data)
    for fold in range(recordings.FOLDS):
        with weights.using(options.model_folder(given, fold)):
            everything += [
                evaluation.segment(MarkovAnalyser, recording)
                for recording in loaded
                if recording.fold == fold
            ]
    return everything


def main():
    given = options.parser(__doc__).parse_args()
    everything = segment_all(given)
    usable = [result for result in everything if result.enough]
    evaluation.print_sounds(everything)
    if not given.cross_validate:
        weights.save(weights.SHIPPED, "sound_ellipses_default", normal_ranges.fit(usable))
    for name, bands in classifier.MODELS.items():
        print(f"Verdict, {name} band:")
        evaluation.print_verdicts(everything, cross_validate(usable, name, given))
        if not given.cross_validate:
            weights.save(weights.SHIPPED, f"sound_verdict_{name}", fit(usable, bands))


if __name__ == "__main__":
    main()
