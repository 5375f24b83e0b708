"""Labelled rows of features for each network, measured by the product's own filter, detector and kernels."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import recordings
from artefacts import Artefacts, log_uniform
from synthetic_ecg import composed, gather_donors

from cardiobus.heart.events import Beat
from cardiobus.heart.filters.band import StandardFilter
from cardiobus.heart.rhythm import atrial, oscillation
from cardiobus.heart.rhythm.beat_classes import CLASSES
from cardiobus.heart.rhythm.beat_features import BeatFeatures
from cardiobus.heart.rhythm.condition_detector import TICK_S
from cardiobus.heart.rhythm.lead_buffer import LeadBuffer
from cardiobus.heart.rhythm.monitor import NEXT_BEAT_TIMEOUT_S
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.heart.simulator.patient import RHYTHMS, Patient
from cardiobus.heart.waves import WAIT_S
from cardiobus.offline.pipeline import Pipeline

LEFT_OUT = -1
VF = ("VF", "VFIB", "VFL")
FLUTTER_CYCLE_S = 0.34
"""A tachycardia faster than this is called VT by one annotator and flutter by another."""


def _rows(recording, inputs, targets, share, random):
    """A `share` of the rows, which may differ from row to row. Each stands for those that were dropped."""
    share = np.broadcast_to(share, len(targets))
    kept = (targets != LEFT_OUT) & (random.random(len(targets)) < share)
    return {
        "inputs": np.array(inputs, np.float16)[kept],
        "targets": targets[kept],
        "weights": 1 / share[kept],
        "folds": np.full(kept.sum(), recording.fold),
        "names": np.full(kept.sum(), recording.name, "S16"),
    }


def _buffer(recording):
    trace = LeadBuffer(recording.rate, 1, 0)
    trace.extend(StandardFilter(recording.rate, 1).push(recording.samples))
    return trace


def _detected(recording):
    if recording.samples is None:
        return [Beat(t=t, decided=t, rr=t - before) for before, t in pairwise(recording.beats.tolist())]
    pipeline = Pipeline(Signal(recording.rate, (Channel("ECG"),)), only=("filter", "detector"))
    return [event for event in pipeline.push(Chunk(recording.samples)) if isinstance(event, Beat)]


def _measure_beats(recording):
    """The time of each beat, and its features as they stand when the monitor would class it."""
    beats, features = _detected(recording), BeatFeatures()
    trace = None if recording.samples is None else _buffer(recording)
    own, atria = [], []
    for beat, following in pairwise(beats):
        now = max(min(following.decided, beat.t + NEXT_BEAT_TIMEOUT_S), beat.t + WAIT_S)
        now = min(now, recording.duration - 1 / recording.rate)
        after = following.rr if following.decided <= now else None
        own.append(
            np.concatenate((features.add(beat, after, trace and trace.recent(now), now), features.timing))
        )
        atria.append(features.atrial.copy())
    return np.array([beat.t for beat in beats[:-1]]), own, atria


def _class_rows(recording, times, inputs, random):
    """A false beat is of class Q. Paced beats are left out."""
    matches = recordings.match(recording.beats, times)
    targets = np.array([CLASSES.index(label) for label in recording.classes])[matches]
    targets[targets == CLASSES.index("Q")] = LEFT_OUT
    targets[matches < 0] = CLASSES.index("Q")
    targets[np.isin(recording.rhythm_at(times), VF)] = LEFT_OUT
    return _rows(recording, inputs, targets, np.where(targets == 0, 0.35, 1), random)


def _atrial_rows(recording, times, inputs, random):
    rhythms = recording.rhythm_at(times[np.maximum(np.arange(len(times)) - atrial.LAG, 0)] - 0.1)
    targets = (rhythms == "AFIB") + 2 * (rhythms == "AFL")
    return _rows(recording, inputs, targets, 1 if recording.duration < 100 else 0.25, random)


def _ventricular_rows(recording, random):
    trace, oscillation_features, inputs = _buffer(recording), oscillation.OscillationFeatures(), []
    ticks = np.arange(TICK_S, recording.duration - TICK_S, TICK_S)
    for now in ticks.tolist():
        oscillation_features.add(trace.recent(now)[0])
        inputs.append(oscillation_features.features.copy())
    inputs, times = np.array(inputs), ticks - oscillation.DELAY_S + TICK_S / 2
    rhythms = recording.rhythm_at(times)
    targets = (rhythms == "VT") + 2 * np.isin(rhythms, VF)
    sustained = (recording.rhythm_at(times - 1.5) == "VT") & (recording.rhythm_at(times + 1.5) == "VT")
    slow = (inputs[:, oscillation.CYCLE] > FLUTTER_CYCLE_S) | (recording.name == "simulated")
    targets[(rhythms == "NOISE") | ((rhythms == "VT") & ~(sustained & slow))] = LEFT_OUT
    plain = (targets == 0) & (inputs[:, oscillation.SLOPE_KURTOSIS] > np.log(7))
    return _rows(recording, inputs, targets, np.where(plain, 0.1, 1), random)


def _restless(recording, random):
    """A mixture of the leads that drifts and jumps, as it does when a subject changes posture."""
    length, leads = recording.samples.shape
    knots = np.sort(random.uniform(0, length, 2 + int(recording.duration / 60)))
    knots = np.sort(np.concatenate((knots, knots + recording.rate * random.uniform(0.5, 8, len(knots)))))
    usual = random.normal(0, [1, 0.7][:leads])
    postures = usual + 0.2 * np.linalg.norm(usual) * random.standard_normal((len(knots) // 2 + 1, leads))
    postures *= random.lognormal(0, 0.25, (len(postures), 1))
    mixed = sum(
        (lead - np.median(lead[::50])) * np.interp(np.arange(length), knots, np.repeat(weights, 2)[1:-1])
        for lead, weights in zip(recording.samples.T, postures.T, strict=True)
    )
    return replace(recording, samples=np.float32(mixed)[:, None])


def _mixtures(recording, artefacts, random, count, speeds, noise):
    for _ in range(count):
        variant = _restless(recording, random).faster(log_uniform(random, *speeds))
        yield artefacts.spoil(variant, log_uniform(random, *noise))


def _variants(recording, *mixing):
    """Each lead as it is; then mixtures of the leads, at other speeds and with noise."""
    for weights in np.eye(recording.samples.shape[1]):
        yield recording.lead(*weights)
    yield from _mixtures(recording, *mixing)


def _keeping_only(recording, vf):
    """Have either the fibrillation or all the rest left out."""
    rhythms = [(t, name if (name in VF) == vf else "NOISE") for t, name in [(0.0, "N"), *recording.rhythms]]
    return replace(recording, rhythms=rhythms)


def _interrupted(data, artefacts, count):
    for recording in recordings.annotated(data, "qtdb"):
        for _ in range(count):
            yield artefacts.interrupt(recording)


def _composed(data, artefacts, random, count):
    sources = [
        *recordings.annotated(data, "mitdb"),
        *recordings.annotated(data, "qtdb"),
        *recordings.ludb(data),
    ]
    for strip in recordings.handheld(data):
        if strip.rhythms[0][1] == "N":
            times = np.array([beat.t for beat in _detected(strip)])
            sources.append(replace(strip, beats=times, classes=np.full(len(times), "N")))
    donors = gather_donors([source for source in sources if source.name not in recordings.PACED], random)
    for recording in composed(donors, count, random):
        yield artefacts.spoil(_restless(recording, random), log_uniform(random, 0.01, 0.25))


def _simulated(random, count):
    """The simulated patient, whose rhythms are to be named as it means them."""
    spelled = {"af": "AFIB", "flutter": "AFL", "vt": "VT", "vf": "VF"}
    for number in range(count):
        names = ["sinus", *random.choice([name for name in RHYTHMS if name not in ("tour", "paced")], 7)]
        names = names[number % 2 :]
        rate, noise = random.choice([130, 250, 500]), log_uniform(random, 0.3, 3)
        patient = Patient([(name, 24) for name in names], rate, seed=1000 + number, noise=noise)
        beats = patient.beats(24 * len(names))
        yield recordings.Recording(
            "simulated",
            number % recordings.FOLDS,
            patient.signal.rate,
            patient.samples(0, 24 * len(names) * rate),
            np.array([beat.t for beat in beats]),
            np.array([beat.label for beat in beats]),
            [(24.0 * k, spelled.get(name, "N")) for k, name in enumerate(names)],
        )


def _beating(data, random):
    artefacts = Artefacts(data, random)
    for name, count in (("mitdb", 4), ("qtdb", 1)):
        for recording in recordings.annotated(data, name):
            yield from _variants(recording, artefacts, random, count, (0.75, 1.25), (0.02, 0.3))
    yield from _interrupted(data, artefacts, 2)
    for strip in recordings.handheld(data):
        yield from _variants(strip, artefacts, random, 2, (0.8, 1.25), (0.01, 0.15))
    yield from _composed(data, artefacts, random, 1000)
    yield from _simulated(random, 40)
    yield from recordings.afdb(data)
    for night in recordings.nights(data):
        yield replace(night, beats=night.beats[8000:12000])


def beat_examples(data):
    """The rows of the networks `beats` and `atria`, which share their measuring."""
    random = np.random.default_rng(1)
    for recording in _beating(data, random):
        times, own, atria = _measure_beats(recording)
        if len(times):
            yield "atria", _atrial_rows(recording, times, atria, random)
            if recording.samples is not None and len(recording.beats):
                yield "beats", _class_rows(recording, times, own, random)


def _oscillating(data, random):
    artefacts = Artefacts(data, random)
    for recording in recordings.annotated(data, "vfdb"):
        yield from _variants(recording, artefacts, random, 6, (0.88, 1.25), (0.01, 0.3))
        # Slowed down, the broad complexes of these patients teach what is not fibrillation.
        yield from _mixtures(
            _keeping_only(recording, vf=False), artefacts, random, 2, (0.6, 0.85), (0.01, 0.2)
        )
        if recording.spans("VF", "VFIB"):
            # Fine fibrillation is up to twice as fast, as no other rhythm is.
            yield from _mixtures(
                _keeping_only(recording, vf=True), artefacts, random, 3, (1.3, 2.0), (0.02, 0.4)
            )
    for name in ("mitdb", "qtdb"):
        for recording in recordings.annotated(data, name):
            yield from _variants(recording, artefacts, random, 1, (0.9, 1.5), (0.4, 2.5))
    yield from recordings.handheld(data)
    yield from artefacts.alone(800)
    yield from _interrupted(data, artefacts, 1)
    yield from _simulated(random, 60)


def ventricle_examples(data):
    random = np.random.default_rng(2)
    for recording in _oscillating(data, random):
        yield "ventricles", _ventricular_rows(recording, random)
