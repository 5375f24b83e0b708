"""Trains the default detector's two networks, or cross-validates that training by subject.

    python training/detector/train.py [--data DIR] [--cross-validate]

What a network sees depends on the beats that it accepted before. So training goes in rounds: the detector
runs on fresh clips with the networks so far, and they are fitted again to all it looked at.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import corpus
import numpy as np
import perceptron
from clips import Clips

from cardiobus.heart.beat_stream.single_lead import LeadDetector
from cardiobus.heart.detectors.contract import DECIDED, PEAK
from cardiobus.heart.detectors.grid import TICK_RATE
from cardiobus.heart.detectors.learned import features, network
from cardiobus.heart.detectors.learned.detector import LearnedDetector
from cardiobus.heart.detectors.scoring import Score, outside, score
from cardiobus.heart.filters.band import StandardFilter, lag

ROUNDS = ((5, 1000, 3e-3), (15, 2000, 3e-3), (50, 5000, 3e-3), (100, 8000, 2e-3), (150, 16000, 1.5e-3))
"""Hours of clips, steps and pace."""
FOLDS = 3
MOTION_SPLIT_S = 1000
"""In cross-validation the stress test's noise is learned before this time and scored after it."""
INPUTS = {"first": features.FIRST_INPUTS, "second": features.SECOND_INPUTS}


def rule_of_thumb():
    """Judges to start with: a beat is nearly the highest peak of the last second."""
    networks = network.pack({})
    for name in INPUTS:
        (weights_of,) = networks[name]
        weights_of["wide"][0, features.AT_MEASURES : features.AT_MEASURES + 2] = 1
        weights_of["narrow"][0, 0], weights_of["bias"][1], weights_of["vote"][:2] = 1, 1, (15, -11)
    return networks


def filtered(samples, rate):
    return StandardFilter(rate).push(samples[:, None])[:, 0]


def labels(clip, at):
    """1 for a candidate from which a beat's R peak can be seen, 0 for one off a beat, NaN in between."""
    times, beats = at / TICK_RATE - lag(clip.rate), np.r_[-9, clip.beats, np.inf]
    offset = times - beats[np.searchsorted(beats, times - 0.15)]
    label = (offset > -0.055).astype(np.float32)
    label[(offset > 0.11) | ((offset > -0.08) & (offset <= -0.055))] = np.nan
    label[~outside(times, clip.unscored)] = np.nan
    return label


def collect(clips, networks, hours):
    """Examples for each network. Of those that it already gets right few are kept, and count for more."""
    examples, seconds = defaultdict(list), 0
    log = np.zeros((10_000, 3 + features.SECOND_INPUTS), np.float32)
    while seconds < hours * 3600:
        clip = clips.next()
        trace, log[:, 1] = filtered(clip.samples, clip.rate), 0
        LearnedDetector(clip.rate).examine(trace, networks, log)
        looks = log[: np.count_nonzero(log[:, 1])]
        label = labels(clip, looks[:, 0])
        share = np.minimum(1, 0.07 + 3 * np.sqrt(np.abs(label - looks[:, 2])))
        kept = clips.random.random(len(looks)) < share
        for look, (name, width) in enumerate(INPUTS.items(), 1):
            rows = kept & (looks[:, 1] == look)
            examples[name].append(np.c_[label[rows], 1 / share[rows], looks[rows, 3 : 3 + width]])
        seconds += clip.seconds
    return examples


def train(material, effort):
    random = np.random.default_rng(0)
    clips, networks, before = Clips(material, random), rule_of_thumb(), defaultdict(list)
    weights = {name: perceptron.fresh(network.NETWORKS[name], random) for name in INPUTS}
    for hours, steps, learning_rate in ROUNDS:
        examples = collect(clips, networks, hours * effort)
        for name in INPUTS:
            perceptron.fit(
                weights[name],
                np.concatenate(before[name] + examples[name]),
                round(steps * effort),
                learning_rate,
                random,
            )
        named = {f"{name}.{layer}": array for name in INPUTS for layer, array in weights[name].items()}
        networks, before = network.pack(named), examples
    return named


def test(record, networks, since=0):
    leads, rate, reference = (
        corpus.read_strip(record) if record.parent.name == "ludb" else corpus.read(record)
    )
    later = reference.times >= since
    reference.times, reference.normal = reference.times[later], reference.normal[later]
    reference.unscored.append((0, since))
    with patch.object(network, "trained", lambda: networks):
        lead, raw = LeadDetector(rate), leads[0].astype(np.float32)
        beats = np.r_[lead.push(0, raw, filtered(raw, rate))[1], lead.finish()] / rate
    return score(reference, beats[:, PEAK], beats[:, DECIDED])


def cross_validate(data, effort):
    sets = [corpus.records(data / name) for name in ("mitdb", "qtdb", "ludb", "vfdb")]
    folds = {record: i % FOLDS for records in sets for i, record in enumerate(records)}
    folds |= dict.fromkeys(corpus.records(data / "nstdb"), folds[data / "mitdb" / corpus.NOISY_SUBJECT])
    totals = defaultdict(Score)
    for fold in range(FOLDS):
        held_out = {record for record in folds if folds[record] == fold}
        networks = network.pack(
            train(corpus.load(data, set(folds).difference(held_out).__contains__, MOTION_SPLIT_S), effort)
        )
        for record in held_out:
            if (name := record.parent.name) != "vfdb":
                totals[name] += test(record, networks, MOTION_SPLIT_S if name == "nstdb" else 0)
    for name, total in sorted(totals.items()):
        print(name, *(f"{key} {round(value, 2)}" for key, value in total.figures().items()), sep="  ")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[3] / "shared" / "data")
    parser.add_argument(
        "--cross-validate", action="store_true", help="print figures, and leave the weights alone"
    )
    parser.add_argument("--effort", type=float, default=1.0, help="scales the hours and steps of every round")
    options = parser.parse_args()
    if options.cross_validate:
        cross_validate(options.data, options.effort)
    else:
        np.savez(network.WEIGHTS, **train(corpus.load(options.data, lambda _: True), options.effort))
