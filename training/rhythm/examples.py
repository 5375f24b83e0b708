"""Labelled rows of features for each network, measured by the product's own filter, detector and kernels."""

from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np

from cardiobus.heart.events import Beat
from cardiobus.heart.filters.band import StandardFilter
from cardiobus.heart.rhythm import atrial_features
from cardiobus.heart.rhythm.beat_classes import CLASSES
from cardiobus.heart.rhythm.beat_features import BeatFeatures
from cardiobus.heart.rhythm.lead_buffer import LeadBuffer
from cardiobus.heart.rhythm.monitor import NEXT_BEAT_TIMEOUT_S
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.heart.simulator.patient import RHYTHMS, Patient
from cardiobus.heart.waves import WAIT_S
from cardiobus.offline.pipeline import Pipeline

from ..common.noise import log_uniform
from . import recordings
from .artefacts import Artefacts
from .synthetic_ecg import composed, gather_donors
from .synthetic_runs import long_runs

LEFT_OUT = -1
VF = ("VF", "VFIB", "VFL")
_WITHOUT_RHYTHMS = ("svdb", "long_runs")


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


def detected(recording):
    if recording.samples is None:
        return [Beat(t=t, decided=t, rr=t - before) for before, t in pairwise(recording.beats.tolist())]
    pipeline = Pipeline(Signal(recording.rate, (Channel("ECG"),)), only=("filter", "detector"))
    return [event for event in pipeline.push(Chunk(recording.samples)) if isinstance(event, Beat)]


def _measure_beats(recording):
    """The time of each beat, and its features as they stand when the monitor would class it."""
    beats, features = detected(recording), BeatFeatures()
    trace = None if recording.samples is None else _buffer(recording)
    own, atria = [], []
    for beat, following in pairwise(beats):
        now = max(min(following.decided, beat.t + NEXT_BEAT_TIMEOUT_S), beat.t + WAIT_S)
        now = min(now, recording.duration - 1 / recording.rate)
        after = following.rr if following.decided <= now else None
        shapes = features.add(beat, after, trace and trace.recent(now), now)
        own.append(np.concatenate((*shapes, features.timing, features.atrial)))
        atria.append(features.atrial.copy())
    return np.array([beat.t for beat in beats[:-1]]), own, atria


def _class_rows(recording, times, inputs, random):
    """A false beat is of class Q. Paced beats are left out."""
    matches = recordings.match(recording.beats, times)
    targets = np.array([CLASSES.index(label) for label in recording.classes])[matches]
    targets[targets == CLASSES.index("Q")] = LEFT_OUT
    targets[matches < 0] = CLASSES.index("Q")
    targets[np.isin(recording.rhythm_at(times), VF)] = LEFT_OUT
    return _rows(recording, inputs, targets, np.where(targets == 0, 0.2, 1), random)


def _atrial_rows(recording, times, inputs, random):
    rhythms = recording.rhythm_at(times[np.maximum(np.arange(len(times)) - atrial_features.LAG, 0)] - 0.1)
    targets = (rhythms == "AFIB") + 2 * (rhythms == "AFL")
    return _rows(recording, inputs, targets, 1 if recording.duration < 100 else 0.25, random)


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


def _interrupted(data, artefacts, count):
    for recording in recordings.annotated(data, "qtdb"):
        for _ in range(count):
            yield artefacts.interrupt(recording)


def donors(data, random):
    """Handheld and resting strips are not annotated, so the detector finds their beats."""
    sources = [
        *recordings.annotated(data, "mitdb"),
        *recordings.annotated(data, "qtdb"),
        *recordings.ludb(data),
    ]
    for strip in [*islice(recordings.handheld(data), 300), *recordings.strips(data)]:
        if strip.rhythms[0][1] == "N" and not strip.labels.get("av_block_1"):
            times = np.array([beat.t for beat in detected(strip.lead(1))])
            sources.append(replace(strip, beats=times, classes=np.full(len(times), "N")))
    return gather_donors([source for source in sources if source.name not in recordings.PACED], random)


def _composed(data, artefacts, random):
    waves = donors(data, random)
    for recording in chain(composed(waves, 900, random), long_runs(waves, 450, random)):
        yield artefacts.spoil(_restless(recording, random), log_uniform(random, 0.01, 0.25))


def simulated(random, count, skipped=("tour", "paced")):
    """The simulated patient, whose rhythms are to be named as it means them."""
    spelled = {"af": "AFIB", "flutter": "AFL", "vt": "VT", "vf": "VF", "svt": "SVTA", "paced": "P"}
    spelled |= {"av_block_2": "BII", "av_block_3": "BIII"}
    rhythms = [name for name in RHYTHMS if name not in (*skipped, "loose-lead")]  # that one is a tour too
    for number in range(count):
        names = ["sinus", *random.choice(rhythms, 7)][number % 2 :]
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


def infants(data, random):
    """Adults in sinus rhythm played at 140 to 250 bpm, for want of real ones."""
    adults = [strip for strip in islice(recordings.handheld(data), 400) if strip.rhythms[0][1] == "N"]
    for recording in recordings.annotated(data, "qtdb"):
        starts = random.uniform(0, 700, 12 if recording.name.startswith(recordings.HEALTHY) else 2)
        adults += [recording.excerpt(start, start + 150) for start in starts if not recording.spans("AFIB")]
    for adult in adults:
        beats = adult.beats if len(adult.beats) else [beat.t for beat in detected(adult)]
        if len(beats) > 10:
            yield replace(adult, name="infant").faster(
                random.uniform(140, 250) * np.median(np.diff(beats)) / 60
            )


def _beating(data, random):
    artefacts = Artefacts(data, random)
    for name, count in (("mitdb", 10), ("svdb", 8), ("qtdb", 2)):
        for recording in recordings.annotated(data, name):
            yield from _variants(recording, artefacts, random, count, (0.75, 1.25), (0.02, 0.3))
    yield from _interrupted(data, artefacts, 1)
    for strip in recordings.handheld(data):
        yield from _variants(strip, artefacts, random, 1, (0.8, 1.25), (0.01, 0.15))
    for strip in recordings.strips(data):
        if strip.rhythms[0][1] != "P":
            yield from (strip.lead(1), strip.lead(0, 1))
    yield from infants(data, random)
    yield from _composed(data, artefacts, random)
    yield from simulated(random, 40)
    yield from recordings.afdb(data)
    for night in recordings.nights(data):
        yield replace(night, beats=night.beats[8000:12000])


def beat_examples(data):
    """The rows of the networks `beats` and `atria`, which share their measuring."""
    random = np.random.default_rng(1)
    for recording in _beating(data, random):
        times, own, atria = _measure_beats(recording)
        if len(times):
            if not recording.name.startswith(_WITHOUT_RHYTHMS):
                yield "atria", _atrial_rows(recording, times, atria, random)
            if recording.samples is not None and len(recording.beats):
                yield "beats", _class_rows(recording, times, own, random)
