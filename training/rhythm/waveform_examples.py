"""Which windows teach the two waveform networks what."""

from dataclasses import replace
from functools import partial

import numpy as np

from cardiobus.heart.rhythm.lead_buffer import RATE
from cardiobus.heart.rhythm.oscillation import oscillation
from cardiobus.heart.rhythm.waveform_networks import (
    RHYTHMS,
    STRIP_SCORES,
    VENTRICULAR_CLASSES,
    VENTRICULAR_SPAN,
)
from cardiobus.heart.simulator.patient import Patient

from . import artefacts, examples, recordings
from .examples import VF
from .synthetic_ecg import (
    composed,
    composed_strips,
    fibrillation,
    smoothed,
    tachycardias,
    with_flutter,
    with_tremor,
)
from .windows import WindowCollector, as_buffered

ORGANISED, VT, FIBRILLATION, UNREADABLE = np.eye(len(VENTRICULAR_CLASSES), dtype=bool)
"""A target is the set of classes that would be right."""

_SPELLED = dict(zip(("N", "AFIB", "AFL", "SVTA", "BII", "BIII", "P", "VT"), RHYTHMS, strict=True))
_SPELLED |= dict.fromkeys(("B", "T", "SBR", "AB", "OTHER"), "sinus")
_ALARM_S = 90
_VT_CYCLE_S = (0.26, 0.42)


def _throughout(recording, times, reach, *names):
    return np.all([np.isin(recording.rhythm_at(times + k * reach), names) for k in (-1, -0.5, 0, 0.5, 1)], 0)


def _in_ventricular_run(recording, times, beats, reach, longest=0.6):
    """Within `reach` of so many ventricular beats in a row, whose mean interval is under `longest`."""
    t, inside = recording.beats, np.zeros(len(times), bool)
    if len(t) > beats:
        runs = np.convolve(recording.classes == "V", np.ones(beats), "valid") == beats
        for k in np.flatnonzero(runs & (t[beats - 1 :] - t[: 1 - beats] < longest * (beats - 1))):
            inside[slice(*times.searchsorted([t[k] - reach, t[k + beats - 1] + reach]))] = True
    return inside


def _shapes(recording, times):
    """The `Oscillation` of the first lead around each time, as a row each of cycle, regularity and purity."""
    wave, half = as_buffered(recording.samples, recording.rate)[0], VENTRICULAR_SPAN // 2
    middles = np.round(times * RATE).astype(int)
    return np.reshape([oscillation(wave[middle - half : middle + half]) for middle in middles], (-1, 3)).T


def _add_arrest(collector, source, recording):
    """Fibrillation, tachycardia and the rest of the records that have them.

    On its waveform alone a slow VT is a sinus tachycardia with broad complexes, so it is left to the beats.
    What one annotator calls VT another calls flutter or fibrillation, unless it has complexes that repeat.
    The labels of cudb are coarse, and do not tell VT from other rhythms that need no shock.
    """
    times, is_coarse = np.arange(3, recording.duration - 3, 0.5), source == "cudb"
    vf = _throughout(recording, times, 2 if is_coarse else 0.35, *VF)
    vt, shapes = _throughout(recording, times, 0.7, "VT"), np.zeros((3, len(times)))
    shapes[:, vt] = _shapes(recording, times[vt])
    cycles, regularity, purity = shapes
    has_complexes = (regularity > 0.6) & (purity < 0.8) & (cycles > _VT_CYCLE_S[0]) | (source == "simulated")
    is_slow = has_complexes & (cycles > _VT_CYCLE_S[1])
    shifts = np.linspace(-1, 1, 9) * (8 if is_coarse else 0.4)
    calm = ~np.any([np.isin(recording.rhythm_at(times + k), [*VF, "VT", "NOISE"]) for k in shifts], 0)
    still = _throughout(recording, times, 2, "ASYS")
    near_vf = np.convolve(vf, np.ones(13), "same") > 0
    for kind, chosen, target, speeds, noise in (
        ("vf", vf, FIBRILLATION, (0.7, 1.5), 0.35),
        ("flutter", vt & ~has_complexes, VT | FIBRILLATION, (0.9, 1.2), 0.5),
        ("vt", vt & has_complexes & ~is_slow, VT, (0.92, 1.12), 0.5),
        ("slow", vt & is_slow, VT | ORGANISED, (0.85, 1.2), 0.5),
        ("calm", calm & ~still & ~near_vf, ORGANISED | UNREADABLE | (VT & is_coarse), (0.8, 1.15), 1),
        ("between", calm & ~still & near_vf, ORGANISED | UNREADABLE | VT, (0.85, 1.15), 0.5),
        ("calm", still, ORGANISED | UNREADABLE, (0.8, 1.15), 0.2),
    ):
        weight = max(chosen.sum(), 60) ** -0.6  # so that a long episode does not rule its class
        name = f"{'simulated' if source == 'simulated' else 'real'} {kind}"
        collector.add(
            name, recording, times[chosen], np.tile(target, (chosen.sum(), 1)), weight, speeds, noise
        )


def _add_invented(collector, source, make, count, target, noise):
    """`count` pieces of 20 s from `make`, which takes their length."""
    times = np.arange(4, 16, 1.0)
    for number in range(count):
        samples = np.float32(make(20 * artefacts.RATE))[:, None]
        recording = recordings.Recording(source, number % recordings.FOLDS, artefacts.RATE, samples)
        collector.add(source, recording, times, np.tile(target, (len(times), 1)), noise=noise)


def _add_beating(collector, source, recording, speeds=(0.85, 1.4)):
    times = np.arange(3, recording.duration - 3, 1.0)
    run = (
        _in_ventricular_run(recording, times, 6, -0.4, _VT_CYCLE_S[1])
        if source != "infant"
        else np.zeros(len(times), bool)
    )
    calm = ~_in_ventricular_run(recording, times, 3, 1.2) & ~np.isin(recording.rhythm_at(times), [*VF, "VT"])
    collector.add(source, recording, times[calm], np.tile(ORGANISED, (calm.sum(), 1)), speeds=speeds)
    collector.add(
        f"{source} run",
        recording,
        times[run],
        np.tile(VT, (run.sum(), 1)),
        max(run.sum(), 1) ** -0.5,
        (0.95, 1.3),
        0.4,
    )


def _add_alarm(collector, recording):
    """Nothing near a false alarm is VF, or VT if that rang. A true one only says that it came somewhere."""
    kind, is_true = recording.labels["alarm"], recording.labels["label"] == "true"
    times = np.arange(_ALARM_S - 16, _ALARM_S - 2.4, 0.5)
    if not (is_true and kind in ("vt", "vf")):
        target = ORGANISED | UNREADABLE | (VT & (kind in ("vf", "tachy")))
        collector.add(
            "alarm", recording, times, np.tile(target, (len(times), 1)), speeds=(0.9, 1.1), noise=0.3
        )
    if kind != "vf" and not (is_true and kind == "vt"):
        times = np.arange(4, _ALARM_S - 20, 2.0)
        collector.add(
            "bedside", recording, times, np.tile(ORGANISED | UNREADABLE, (len(times), 1)), noise=0.5
        )


def _add_all_invented(collector, data, donors, random):
    """There are few real arrests, and fewer records of what resembles one."""
    _add_invented(collector, "artefact", artefacts.Artefacts(data, random).alone, 1200, UNREADABLE, 0.2)
    _add_invented(collector, "invented vf", partial(fibrillation, random), 600, FIBRILLATION, 0.35)
    for recording in tachycardias(donors, 600, random, "VT"):
        times = np.arange(4, 10, 1.0)
        target = VT | (ORGANISED & (np.median(np.diff(recording.beats)) > _VT_CYCLE_S[1]))
        collector.add("invented vt", recording, times, np.tile(target, (len(times), 1)), 1, (0.95, 1.05), 0.5)
    for strip in recordings.strips(data):
        times = np.array([4.0, 5.0, 6.0])
        target = np.tile(ORGANISED | UNREADABLE, (len(times), 1))
        collector.add("tremor", with_tremor(strip, random), times, target, noise=0.5)
    for recording in composed(donors, 150, random, seconds=60):
        times = np.arange(4, recording.duration - 4, 1.0)
        target = np.tile(ORGANISED | VT, (len(times), 1))
        collector.add("broad", smoothed(recording, 3, 7, random), times, target, 1, (0.8, 1.05), 0.4)


def ventricular_windows(data, donors, random):
    collector = WindowCollector()
    for recording in recordings.annotated(data, "vfdb"):
        _add_arrest(collector, "vfdb", recording)
    for recording in recordings.cudb(data):
        _add_arrest(collector, "cudb", recording)
    for recording in examples.simulated(random, 45, skipped=["tour"]):
        _add_arrest(collector, "simulated", recording)
    for name in ("mitdb", "svdb", "qtdb"):
        for recording in recordings.annotated(data, name):
            _add_beating(collector, "holter", recording)
    for recording in [*recordings.strips(data), *recordings.handheld(data)]:
        if recording.rhythms[0][1] != "NOISY":
            _add_beating(collector, "strip", recording, (0.9, 1.3))
    for recording in examples.infants(data, random):
        _add_beating(collector, "infant", recording, (0.9, 1.2))
    for recording in composed(donors, 240, random):
        _add_beating(collector, "composed", recording, (0.9, 1.15))
    for recording in recordings.alarms(data):
        _add_alarm(collector, recording)
    _add_all_invented(collector, data, donors, random)
    shares = {
        "broad": 0.8,
        "tremor": 0.4,
        "real vf": 6,
        "real vt": 0.3,
        "real between": 0.4,
        "invented vf": 1.2,
        "invented vt": 1.2,
        "real flutter": 0.8,
        "real slow": 0.3,
        "real calm": 4,
        "holter": 4,
        "holter run": 0.2,
        "strip": 2,
        "infant": 0.4,
    }
    shares |= {"composed": 1.0, "composed run": 0.6, "alarm": 2, "bedside": 1.2, "artefact": 2.5}
    return collector.windows(
        shares
        | {
            "simulated vf": 0.15,
            "simulated vt": 0.12,
            "simulated calm": 0.4,
            "simulated between": 0.01,
            "simulated slow": 0.01,
        }
    )


def _add_strips(collector, source, recording, times, weight=1.0):
    """A target has the index of the rhythm, then the other `STRIP_SCORES`, NaN where they are unknown."""
    if not len(times):
        return
    names = recording.rhythm_at(times)
    rhythms = np.array([RHYTHMS.index(_SPELLED[name]) if name in _SPELLED else -1 for name in names], int)
    steady = rhythms >= 0
    for shift in (-4, -2, 2, 4):
        steady &= np.equal(
            [_SPELLED.get(name, "") for name in recording.rhythm_at(times + shift)], np.take(RHYTHMS, rhythms)
        )
    others = [recording.labels.get(name, np.nan) for name in STRIP_SCORES[len(RHYTHMS) : -1]]
    targets = np.column_stack(
        [rhythms, np.tile([*others, float(recording.labels.get("qrs_ms") or "nan")], (len(times), 1))]
    )
    targets[rhythms != 0, 1] = np.nan
    slowest = 0.95 if recording.labels.get("av_block_1") is False else 0.9
    fastest = (
        1.05 if recording.labels.get("av_block_1") or recording.labels.get("bundle_branch_block") else 1.13
    )
    if recording.labels.get("label") == "flutter":
        slowest, fastest = 0.8, max(fastest, 1.2 - 0.15 * recording.labels["bundle_branch_block"])
    collector.add(source, recording, times[steady], targets[steady], weight, (slowest, fastest))


def _simulated_strips(random):
    spelled = {
        "af": "AFIB",
        "flutter": "AFL",
        "svt": "SVTA",
        "av_block_2": "BII",
        "av_block_3": "BIII",
        "paced": "P",
    }
    names = [
        *spelled,
        "sinus",
        "brady",
        "tachy",
        "pac",
        "pvc",
        "bigeminy",
        "pause",
        "av_block_1",
        "bundle_branch_block",
    ]
    for number, name in enumerate(names * 9):
        rate = int(random.choice([130, 250, 500]))
        samples = Patient(name, rate, 1000 + number, noise=random.uniform(0.3, 2)).samples(0, 30 * rate)
        labels = {label: name == label for label in ("av_block_1", "bundle_branch_block")}
        yield recordings.Recording(
            "simulated",
            number // len(names) % recordings.FOLDS,
            rate,
            samples,
            rhythms=[(0.0, spelled.get(name, "N"))],
            labels=labels,
        )


def strip_windows(data, donors, random):
    collector, middle = WindowCollector(), np.array([4.8, 5.2])
    for strip in recordings.strips(data):
        rare = strip.labels["av_block_1"] or strip.labels["bundle_branch_block"]
        weight = {"sinus": 3.5 if rare else 1, "af": 2 + rare}.get(strip.labels["label"], 5)
        _add_strips(collector, "strip", strip, middle, weight)
        for _ in range(3 * (strip.labels["label"] == "af")):
            _add_strips(collector, "made flutter", with_flutter(strip, random), middle)
    for strip in recordings.handheld(data):
        _add_strips(
            collector,
            "handheld",
            strip,
            np.arange(5, min(strip.duration, 30) - 5, 2.0),
            0.5 if strip.rhythms[0][1] == "OTHER" else 1,
        )
    for name in ("mitdb", "svdb", "qtdb"):
        for recording in recordings.annotated(data, name):
            known = (
                {"bundle_branch_block": recording.labels["bundle_branch_block"]} if name == "mitdb" else {}
            )
            paced = recording.name in recordings.PACED
            times = np.arange(5, recording.duration - 5, 2.0)
            _add_strips(
                collector,
                "paced" if paced else name,
                replace(recording, labels={} if paced else known),
                times,
            )
    for recording in examples.infants(data, random):
        recording = replace(recording, labels={"av_block_1": False, "bundle_branch_block": False})
        _add_strips(collector, "infant", recording, np.arange(5, recording.duration - 5, 4.0))
    for strip in composed_strips(donors, 7500, random):
        _add_strips(collector, "composed", strip, np.array([5.0, 5.5, 6.0]))
    for run in tachycardias(donors, 450, random, "VT"):
        _add_strips(collector, "invented vt", run, np.array([6.0, 6.5, 7.0]))
    for recording in recordings.annotated(data, "vfdb"):
        times = np.arange(5, recording.duration - 5, 2.0)
        times = times[recording.rhythm_at(times) == "VT"]
        _add_strips(collector, "real vt", replace(recording, labels={}), times, max(len(times), 20) ** -0.6)
    for run in tachycardias(donors, 300, random, "SVTA"):
        _add_strips(collector, "composed", run, np.array([6.0, 6.5, 7.0]))
    for strip in _simulated_strips(random):
        _add_strips(collector, "simulated", strip, np.arange(5, 25, 1.0))
    shares = {
        "strip": 7,
        "handheld": 1.5,
        "mitdb": 1.6,
        "svdb": 1.2,
        "qtdb": 0.7,
        "paced": 0.6,
        "infant": 0.3,
    }
    return collector.windows(
        shares | {"made flutter": 0.4, "invented vt": 0.25, "real vt": 0.15, "composed": 7, "simulated": 0.6}
    )
