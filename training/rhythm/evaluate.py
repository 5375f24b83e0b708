"""Measure the classifier stage on the public recordings, first lead, from the samples on.

    python training/rhythm/evaluate.py [classes] [af] [flutter] [patterns] [vf] [--data DIR] [--cache DIR]

Each subject is judged by the networks that `train.py` fitted without that subject's fold.
"""

from collections import Counter
from functools import cache

import numpy as np
import recordings
from train import options

from cardiobus.heart.events import Beat, BeatClass, Episode
from cardiobus.heart.rhythm import network
from cardiobus.heart.signal import RR_TICKS, Channel, Chunk, Signal
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.stage import Step
from cardiobus.services.classifier import Classifier, Settings
from examples import VF


def classify(recording, algorithm):
    settings = Settings(algorithm=algorithm)
    if recording.samples is None:
        times = np.round(recording.beats, 3).tolist()
        beats = [Beat(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
        stage = Classifier(Signal(RR_TICKS), settings)
        return stage.step(Step(0, round(times[-1] * RR_TICKS) + 1, beats)).events + stage.finish()
    signal, stages = (
        Signal(recording.rate, (Channel("ECG"),)),
        ("filter", "detector", "features", "classifier"),
    )
    return Pipeline(signal, {"classifier": settings}, stages).push(
        Chunk(recording.samples[:, :1].copy()), last=True
    )


@cache
def results(name):
    loaders = {"afdb": recordings.afdb, "cinc2017": recordings.handheld}
    found = []
    for recording in loaders[name](GIVEN.data) if name in loaders else recordings.annotated(GIVEN.data, name):
        if not GIVEN.shipped:
            network.WEIGHTS = GIVEN.cache / f"fold{recording.fold}"
            network.trained.cache_clear()
        found.append((recording, classify(recording, GIVEN.algorithm)))
    return found


def episodes(events, *labels):
    return [event for event in events if isinstance(event, Episode) and event.label in labels]


def during(times, events, label):
    inside = np.zeros(len(times), bool)
    for episode in episodes(events, label):
        inside[slice(*np.searchsorted(times, [episode.t, episode.end]))] = True
    return inside


def percent(part, whole):
    return f"{100 * part / whole:.1f}" if whole else "-"


def detail(*words):
    if GIVEN.verbose:
        print("   ", *words)


def report(title, counts):
    ill, well = counts[True, True] + counts[True, False], counts[False, False] + counts[False, True]
    se, sp = percent(counts[True, True], ill), percent(counts[False, False], well)
    print(f"{title}: sensitivity {se} of {ill}, specificity {sp} of {well}")


def by_seconds(name, label, rhythms, left_out):
    total = Counter()
    for recording, events in results(name):
        times = np.arange(recording.duration)
        times = times[~np.isin(recording.rhythm_at(times), left_out)]
        truth = np.isin(recording.rhythm_at(times), rhythms)
        counts = Counter(zip(truth.tolist(), during(times, events, label).tolist(), strict=True))
        if counts[True, False] or counts[False, True]:
            detail(
                recording.name, "missed", counts[True, False], "of", truth.sum(), "false", counts[False, True]
            )
        total += counts
    report(f"{label} in {name}, by seconds", total)


def classes():
    """Missed beats count as wrong, and so do false ones that are called S or V."""
    for name in ("mitdb", "qtdb"):
        total = Counter()
        for recording, events in results(name):
            if recording.name in recordings.PACED:
                continue
            said = [event for event in events if isinstance(event, BeatClass)]
            times, labels = np.array([event.t for event in said]), np.array([event.label for event in said])
            matches = recordings.match(recording.beats, times)
            truth = np.where(matches < 0, "-", recording.classes[matches])
            counts = Counter((truth + labels)[~np.isin(recording.rhythm_at(times), VF)].tolist())
            counts.update(
                label + "-" for label in np.delete(recording.classes, matches[matches >= 0]).tolist()
            )
            detail(
                recording.name, {pair: n for pair, n in counts.most_common() if pair[0] != pair[1] and n > 4}
            )
            total += counts
        true = {label: sum(n for pair, n in total.items() if pair[0] == label) for label in "NSVF"}
        print(
            f"beats in {name}: accuracy",
            percent(sum(total[2 * c] for c in "NSV"), sum(true[c] for c in "NSV")),
        )
        for label in "VSF":
            called = sum(n for pair, n in total.items() if pair[1] == label and pair[0] in f"NSV-{label}")
            se, ppv = percent(total[2 * label], true[label]), percent(total[2 * label], called)
            print(f"  {label}: sensitivity {se} of {true[label]}, positive predictivity {ppv}")


def af():
    """Flutter counts neither way. A handheld strip is AF when a third of it is called so."""
    for name in ("afdb", "mitdb", "qtdb"):
        by_seconds(name, "af", ["AFIB"], ["AFL"])
    strips = [
        (strip.rhythms[0][1], bool(during(np.arange(strip.duration), events, "af").mean() >= 1 / 3))
        for strip, events in results("cinc2017")
    ]
    detail(Counter(strips))
    report("af in cinc2017, by strips", Counter((rhythm == "AFIB", said) for rhythm, said in strips))


def flutter():
    for name in ("afdb", "mitdb", "qtdb"):
        by_seconds(name, "flutter", ["AFL"], [])


def patterns():
    by_seconds("mitdb", "bigeminy", ["B"], [])
    runs = [
        any(episode.t < end and episode.end > start for episode in episodes(events, "vt", "vf"))
        for recording, events in results("mitdb")
        for start, end in recording.spans("VT")
    ]
    print(f"runs of vt in mitdb: {sum(runs)} of {len(runs)} found")


def vf():
    """Ventricular tachycardia and noise count neither way."""
    by_seconds("vfdb", "vf", VF, ["VT", "NOISE"])
    delays = [
        min(
            (e.decided - start for e in episodes(events, "vf", "vt") if e.end > start and e.t < end),
            default=np.inf,
        )
        for recording, events in results("vfdb")
        for start, end in recording.spans(*VF)
        if end - start >= 15
    ]
    detail(np.round(delays, 1))
    print(f"alarms within 10 s: {sum(delay <= 10 for delay in delays)} of {len(delays)}")
    calm = [result for name in ("mitdb", "qtdb", "nstdb") for result in results(name)]
    for label in ("vf", "asystole", "vt"):
        false = [
            f"{recording.name} at {episode.t:.0f} s"
            for recording, events in calm
            for episode in episodes(events, label)
            if not any(episode.t < end and episode.end > start for start, end in recording.spans("VFL", "VT"))
        ]
        detail(*false)
        print(
            f"false {label}: {len(false)} in {sum(recording.duration for recording, _ in calm) / 3600:.0f} h"
        )


if __name__ == "__main__":
    TASKS = {task.__name__: task for task in (classes, af, flutter, patterns, vf)}
    parser = options(__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=", ".join(TASKS))
    parser.add_argument("--algorithm", default="default", help="the beat classifier, such as patel")
    parser.add_argument(
        "--shipped", action="store_true", help="use the product's weights, which saw these subjects"
    )
    parser.add_argument("--verbose", action="store_true", help="list the errors by record")
    GIVEN = parser.parse_args()
    for task in GIVEN.tasks or TASKS:
        TASKS[task]()
