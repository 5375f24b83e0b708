"""Train the default detector's two networks, or cross-validate that training by subject.

    python -m training.detector.train [--cross-validate]

What a network sees depends on the beats that it accepted before. So training goes in rounds: the detector
runs on fresh clips with the networks so far, and they are fitted again to all that it looked at.
"""

from collections import defaultdict

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from cardiobus.heart.beat_stream.single_lead import LeadDetector
from cardiobus.heart.detectors.contract import DECIDED, PEAK
from cardiobus.heart.detectors.grid import TICK_RATE
from cardiobus.heart.detectors.learned.detector import LearnedDetector
from cardiobus.heart.detectors.learned.features import SECOND_INPUTS
from cardiobus.heart.detectors.learned.network import FEATURES
from cardiobus.heart.detectors.scoring import Score, outside, score
from cardiobus.heart.filters.band import StandardFilter, lag
from cardiobus.heart.ml import weights
from cardiobus.heart.ml.network import Layer, packed

from ..common import noise, options
from ..common.fitting import Stack, dense, fit
from . import corpus
from .clips import Clips

DESIGNS = {"detector_first": dense(64, 16, 1), "detector_second": dense(128, 32, 1)}
ROUNDS = ((5, 1000, 3e-3), (15, 2000, 3e-3), (50, 5000, 3e-3), (100, 8000, 2e-3), (150, 16000, 1.5e-3))
"""Hours of clips, steps and learning rate."""

BATCH, FOLDS = 512, 3


def save_rule_of_thumb(folder):
    """Networks to start with: a beat is nearly the highest peak of the last second."""
    for name, features in FEATURES.items():
        matrix = 15.0 * np.equal(features, "height_vs_highest")[None, :, None]
        weights.save(folder, name, packed([Layer(matrix, np.array([4.0]), relu=False)]), features)


def filtered(samples, rate):
    return StandardFilter(rate).push(samples[:, None])[:, 0]


def labels(clip, at):
    """1 for a candidate from which a beat's R peak can be seen, 0 for one off a beat, NaN in between."""
    times, beats = at / TICK_RATE - lag(clip.rate), np.r_[-9, clip.beats, np.inf]
    scale = clip.speed**0.6
    offset = scale * (times - beats[np.searchsorted(beats, times - 0.15 / scale)])
    label = (offset > -0.055).astype(np.float32)
    label[(offset > 0.11) | ((offset > -0.08) & (offset <= -0.055))] = np.nan
    label[~outside(times, clip.unscored)] = np.nan
    return label


def collect(clips, hours):
    """Rows of label, weight and inputs. Of those that are already right few are kept, and count for more."""
    examples, seconds = defaultdict(list), 0
    log = np.zeros((10_000, 3 + SECOND_INPUTS), np.float32)
    while seconds < hours * 3600:
        clip = clips.next()
        trace, log[:, 1] = filtered(clip.samples, clip.rate), 0
        LearnedDetector(clip.rate).examine(trace, log)
        looks = log[: np.count_nonzero(log[:, 1])]
        label = labels(clip, looks[:, 0])
        share = np.minimum(1, 0.07 + 3 * np.sqrt(np.abs(label - looks[:, 2])))
        kept = clips.random.random(len(looks)) < share
        for look, (name, features) in enumerate(FEATURES.items(), 1):
            rows = kept & (looks[:, 1] == look)
            examples[name].append(np.c_[label[rows], 1 / share[rows], looks[rows, 3 : 3 + len(features)]])
        seconds += clip.seconds
    return examples


def fit_round(network, examples, steps, rate, random):
    def loss(_):
        batch = torch.from_numpy(examples.take(random.integers(len(examples), size=BATCH), axis=0))
        return binary_cross_entropy_with_logits(network(batch[:, 2:])[:, 0], batch[:, 0], batch[:, 1])

    fit(network, loss, steps, rate)


def train(material, given, fold):
    random, so_far = np.random.default_rng(0), given.work / "detector"
    clips, before = Clips(material, random), defaultdict(list)
    networks = {name: Stack(len(FEATURES[name]), design) for name, design in DESIGNS.items()}
    save_rule_of_thumb(so_far)
    for hours, steps, rate in ROUNDS:
        with weights.using(so_far):
            examples = collect(clips, hours * given.effort)
        for name, network in networks.items():
            fit_round(
                network,
                np.concatenate(before[name] + examples[name]),
                round(steps * given.effort),
                rate,
                random,
            )
            network.save(so_far, name, FEATURES[name])
        before = examples
        print(f"Fitted to {hours * given.effort:g} more hours.", flush=True)
    for name, network in networks.items():
        network.save(options.model_folder(given, fold), name, FEATURES[name])


def test(record, since=0):
    read = corpus.read_strip if record.parent.name == "ludb" else corpus.read
    leads, rate, reference = read(record)
    later = reference.times >= since
    reference.times, reference.normal = reference.times[later], reference.normal[later]
    reference.unscored.append((0, since))
    lead, raw = LeadDetector(rate), leads[0].astype(np.float32)
    beats = np.r_[lead.push(0, raw, filtered(raw, rate))[1][:, :2], lead.finish()[:, :2]] / rate
    return score(reference, beats[:, PEAK], beats[:, DECIDED])


def cross_validate(given):
    """The stress test adds its noise to record 118, so it shares that record's fold."""
    sets = [corpus.records(given.data / name) for name in corpus.SETS]
    folds = {record: i % FOLDS for records in sets for i, record in enumerate(records)}
    folds |= dict.fromkeys(corpus.records(given.data / "nstdb"), folds[given.data / "mitdb" / "118"])
    totals = defaultdict(Score)
    for fold in range(FOLDS):
        held_out = {record for record in folds if folds[record] == fold}
        train(corpus.load(given.data, set(folds).difference(held_out).__contains__, True), given, fold)
        with weights.using(options.model_folder(given, fold)):
            for record in held_out:
                if (name := record.parent.name) != "vfdb":
                    totals[name] += test(record, noise.HELD_OUT_FROM_S if name == "nstdb" else 0)
    for name, total in sorted(totals.items()):
        print(name, *(f"{key} {round(value, 2)}" for key, value in total.figures().items()), sep="  ")


if __name__ == "__main__":
    arguments = options.parser(__doc__).parse_args()
    if arguments.cross_validate:
        cross_validate(arguments)
    else:
        train(corpus.load(arguments.data, lambda _: True), arguments, None)
