"""What turns the scores of the two waveform networks into labels, fitted to subjects that they never saw.

Each function takes the folder of one network for each fold that may be used: the one trained without it.
"""

from functools import cache
from itertools import product

import numpy as np
from sklearn.linear_model import LogisticRegression

from cardiobus.heart.events import Beat, Waves
from cardiobus.heart.ml import weights
from cardiobus.heart.rhythm.episodes import TICK_S
from cardiobus.heart.rhythm.lead_buffer import RATE, SPAN
from cardiobus.heart.rhythm.strip_episodes import FITTED
from cardiobus.heart.rhythm.strip_reading import ATRIAL_RHYTHMS, STRIP_S, StripFeatures, read_strip
from cardiobus.heart.rhythm.vf_and_vt import DELAY_S, VfEvidence, VfThresholds, read_ventricles
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.offline.pipeline import Pipeline

from . import recordings
from .examples import VF
from .windows import as_buffered

SPECIFICITY = {"af": 97.5, "flutter": 99.3, "svt": 99.3, "av_block_1": 97.6, "bundle_branch_block": 98}
"""In percent. Each threshold is the lowest that gives this on the resting strips."""

BLOCK_FEATURES = ("av_block_1", "measured_pr", "doubt_of_sinus")
RIDGE = 2.0

VF_CHOICES = VfThresholds(
    odds=(0.7, 1, 1.4),
    to_clear=(1.5, 3),
    sustained_odds=(1.5, 2.5),
    sustained_to_clear=(20, 28),
    wait_per_run_s=(3, 12),
    flat=(0.15, 0.25),
)
FALSE_VF_COST = 4
"""A percent of specificity is worth so many of sensitivity."""


def _held_out(folders, items, measure):
    """`measure` of each item that begins with a recording of these folds, under that fold's network."""
    for fold, folder in folders.items():
        with weights.using(folder):
            yield from [(item[0], measure(*item)) for item in items if item[0].fold == fold]


@cache
def _strips(data):
    def events(strip):
        signal = Signal(strip.rate, (Channel("ECG"),) * strip.samples.shape[1])
        return Pipeline(signal, only=("filter", "detector", "features")).push(Chunk(strip.samples), last=True)

    return [
        (strip, as_buffered(strip.samples, strip.rate), events(strip)) for strip in recordings.strips(data)
    ]


def _readings(strip, leads, events):
    """The two that the monitor takes of a resting strip."""

    def reading(now):
        known = [event for event in events if event.decided <= now]
        beats = [event.t for event in known if isinstance(event, Beat)]
        pr_ms = [event.pr_ms for event in known if isinstance(event, Waves)][-9:]
        return read_strip(leads[:, : round(now * RATE)], now, beats, pr_ms)

    return [reading(STRIP_S), reading(strip.duration)]


def _logistic(inputs, columns, targets):
    """The matrix and bias of a model that reads only these columns."""
    mean, scale = inputs[:, columns].mean(axis=0), inputs[:, columns].std(axis=0)
    model = LogisticRegression(C=1 / RIDGE, max_iter=1000).fit((inputs[:, columns] - mean) / scale, targets)
    matrix = np.zeros((len(model.coef_), inputs.shape[1]))
    matrix[:, columns] = model.coef_ / scale
    return matrix, model.intercept_ - matrix[:, columns] @ mean


def fit_strip_labels(data, folders, destination):
    strips, readings = zip(*_held_out(folders, _strips(data), _readings), strict=True)
    inputs = np.mean([[reading.features for reading in pair] for pair in readings], axis=1)
    truth = {
        label: np.array([strip.labels.get(label, strip.labels["label"] == label) for strip in strips])
        for label in FITTED
    }
    rhythms = sum(number * truth.get(name, 0) for number, name in enumerate(ATRIAL_RHYTHMS))
    of_block = np.isin(StripFeatures._fields, BLOCK_FEATURES)
    models = _logistic(inputs, ~of_block, rhythms), _logistic(inputs, of_block, truth["av_block_1"])
    matrix, bias = map(np.concatenate, zip(*models, strict=True))
    odds = [[reading.weighed(matrix, bias) for reading in pair] for pair in readings]
    means = {label: np.array([first[label] + last[label] for first, last in odds]) / 2 for label in FITTED}
    # Of these two, a strip gets only the likelier.
    means["svt"], means["flutter"] = (
        np.where(means[one] > means[other], means[one], -9)
        for one, other in (("svt", "flutter"), ("flutter", "svt"))
    )
    thresholds = [np.percentile(means[label][~truth[label]], SPECIFICITY[label]) for label in FITTED]
    arrays = {"matrix": matrix, "bias": bias, "thresholds": thresholds}
    weights.save(destination, "strip_labels", arrays, StripFeatures._fields)


@cache
def _arrests(data):
    found = [*recordings.annotated(data, "vfdb"), *recordings.cudb(data)]
    return [(record, as_buffered(record.samples[:, :1].copy(), record.rate)) for record in found]


def _ticks(record, lead):
    """The time that each reading is about, and the readings."""
    ends = np.arange(SPAN, lead.shape[1], round(TICK_S * RATE))
    return ends / RATE - DELAY_S, [read_ventricles(lead[:, end - SPAN : end]) for end in ends]


def _called_vf(times, readings, thresholds):
    evidence, called = VfEvidence(thresholds), np.zeros(len(times), bool)
    for since, reading in zip(times.tolist(), readings, strict=True):
        if evidence.on or evidence.total or reading.vf > 0.3:
            was_on = evidence.on
            evidence.weigh(reading, since)
            if evidence.on != was_on:
                called[times >= evidence.changed] = evidence.on
    return called


def fit_vf_thresholds(data, folders, destination):
    """The mean of the best tenth of `VF_CHOICES`, which chance moves less than the very best."""
    records, ticks = zip(*_held_out(folders, _arrests(data), _ticks), strict=True)
    rhythms = np.concatenate(
        [r.rhythm_at(times + TICK_S / 2) for r, (times, _) in zip(records, ticks, strict=True)]
    )
    is_vf, is_other = np.isin(rhythms, VF), ~np.isin(rhythms, [*VF, "VT", "NOISE"])

    def cost(thresholds):
        called = np.concatenate([_called_vf(*each, thresholds) for each in ticks])
        return FALSE_VF_COST * called[is_other].mean() - called[is_vf].mean()

    ranked = sorted(map(VfThresholds._make, product(*VF_CHOICES)), key=cost)
    best = VfThresholds(*np.mean(ranked[: len(ranked) // 10], axis=0))
    weights.save(destination, "vf_thresholds", best._asdict())
