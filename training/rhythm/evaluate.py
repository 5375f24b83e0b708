"""Measure the classifier stage on the public recordings, from the samples on.

    python -m training.rhythm.evaluate [TASK ...] [--cross-validate]

With `--cross-validate` each subject is judged by the networks that were trained without its fold.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import groupby
from operator import attrgetter

import numpy as np

from cardiobus.heart.events import Beat, BeatClass, Episode
from cardiobus.heart.ml import weights
from cardiobus.heart.rhythm.strip_episodes import RULES
from cardiobus.heart.signal import RR_TICKS, Channel, Chunk, Signal
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.stage import Step
from cardiobus.services.classifier import Classifier, Settings

from ..common import options
from . import recordings
from .examples import VF

ALL_LEADS = ("strips", "alarms")
"""Of the other sets the first lead is used."""


def classify(recording, all_leads):
    settings = Settings(algorithm=GIVEN.algorithm)
    if recording.samples is None:
        times = np.round(recording.beats, 3).tolist()
        beats = [Beat(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
        stage = Classifier(Signal(RR_TICKS), settings)
        return stage.step(Step(0, round(times[-1] * RR_TICKS) + 1, beats)).events + stage.finish()
    samples = recording.samples if all_leads else recording.samples[:, :1].copy()
    channels = (Channel("ECG"),) * samples.shape[1]
    if GIVEN.pulse and recording.pulse is not None:
        samples, channels = np.hstack([samples, recording.pulse]), (*channels, Channel("PLETH", "ppg", ""))
    stages = ("filter", "pulse", "detector", "features", "classifier")
    pipeline = Pipeline(Signal(recording.rate, channels), {"classifier": settings}, stages)
    return pipeline.push(Chunk(samples), last=True)


@cache
def results(name):
    loaders = {"afdb": recordings.afdb, "cinc2017": recordings.handheld, "cudb": recordings.cudb}
    loaders |= {"strips": recordings.strips, "alarms": recordings.alarms, "fast": recordings.fast}
    loaded = loaders[name](GIVEN.data) if name in loaders else recordings.annotated(GIVEN.data, name)
    found = []
    for fold, group in groupby(sorted(loaded, key=attrgetter("fold")), attrgetter("fold")):
        with weights.using(options.model_folder(GIVEN, fold if GIVEN.cross_validate else None)):
            found += [
                (recording, classify(recording, GIVEN.all_leads or name in ALL_LEADS)) for recording in group
            ]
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
    for name in ("mitdb", "svdb", "qtdb"):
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
    called = Counter()
    for recording, events in results("vfdb"):
        times = np.arange(recording.duration)
        times = times[recording.rhythm_at(times) == "VT"]
        called.update(all=len(times), **{label: during(times, events, label).sum() for label in ("vt", "vf")})
    print("minutes of vt in vfdb:", *(f"{label} {seconds / 60:.0f}" for label, seconds in called.items()))
    windows = Counter()
    for recording, events in results("cudb"):
        middles = np.array([start + 2.5 for start, _ in recording.rhythms])
        windows.update(
            zip(
                (recording.rhythm_at(middles) == "VF").tolist(),
                during(middles, events, "vf").tolist(),
                strict=True,
            )
        )
    report("vf in cudb, by windows of 5 s", windows)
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


def strips():
    """A strip has a label when that covers a third of it."""
    seconds = np.arange(0.25, 10, 0.5)
    for label in (
        "af",
        "flutter",
        "svt",
        "av_block_1",
        "bundle_branch_block",
        "paced",
        "av_block_2",
        "av_block_3",
        "vt",
        "vf",
    ):
        pairs = [
            (
                bool(strip.labels.get(label, strip.labels["label"] == label)),
                bool(during(seconds, events, label).mean() >= 1 / 3),
            )
            for strip, events in results("strips")
        ]
        report(f"{label} in resting strips", Counter(pairs))


def bears_out(alarm, events, since):
    """Whether the events after `since` say what a bedside alarm says."""
    late = [e for e in events if isinstance(e, Episode) and e.end >= since]
    labels = {e.label for e in late if e.label != "pause" or e.end - e.t >= 4}
    intervals = [e.rr or np.nan for e in events if isinstance(e, Beat) and e.t >= since]

    def rates(count):
        return [60 / np.mean(intervals[k : k + count]) for k in range(len(intervals) - count + 1)]

    if alarm == "tachy":
        return any(bpm > 130 for bpm in rates(12))
    if alarm == "brady" and any(bpm < 46 for bpm in rates(4)):
        return True
    return bool(labels & {"vt": {"vt", "vf"}, "vf": {"vf"}}.get(alarm, {"asystole", "pause"}))


def alarms():
    """By the last 16 s before each. In the challenge's score a missed true alarm weighs five false ones."""
    counts = defaultdict(Counter)
    for recording, events in results("alarms"):
        alarm, is_true = recording.labels["alarm"], recording.labels["label"] == "true"
        counts[alarm][is_true, said := bears_out(alarm, events, recording.duration - 16)] += 1
        if said != is_true:
            detail(recording.name, alarm, is_true)
    total = sum(counts.values(), Counter())
    for alarm, count in {**counts, "all": total}.items():
        report(f"{alarm} alarms", count)
    print("score", percent(total[True, True] + total[False, False], total.total() + 4 * total[True, False]))


def fast():
    """Adults in sinus rhythm played at an infant's rate. They should have tachycardia and nothing worse."""
    wrong = [
        recording.name
        for recording, events in results("fast")
        if not episodes(events, "tachy") or episodes(events, "af", "flutter", "vt", "vf")
    ]
    detail(*wrong)
    print(f"fast hearts named wrongly: {len(wrong)} of {len(results('fast'))}")


def conduction():
    """Paced beats, and the time for which the unpaced Holter records have each label of the strip network."""
    counts = Counter()
    for recording, events in results("mitdb"):
        said = [event for event in events if isinstance(event, BeatClass)]
        matches = recordings.match(recording.beats, np.array([event.t for event in said]))
        pairs = zip(recording.classes[matches], said, matches, strict=True)
        counts.update((bool(true == "Q"), event.label == "Q") for true, event, match in pairs if match >= 0)
    report("paced beats in mitdb", counts)
    unpaced = [
        pair for name in ("mitdb", "svdb") for pair in results(name) if pair[0].name not in recordings.PACED
    ]
    for label in RULES:
        seconds = {r.name: round(sum(e.end - e.t for e in episodes(events, label))) for r, events in unpaced}
        detail({name: total for name, total in seconds.items() if total})
        print(f"{label}: {percent(sum(seconds.values()), sum(r.duration for r, _ in unpaced))} % of the time")


TASKS = {task.__name__: task for task in (classes, af, patterns, vf, strips, alarms, fast, conduction)}

if __name__ == "__main__":
    parser = options.parser(__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=", ".join(TASKS))
    parser.add_argument("--algorithm", default="default", help="the beat classifier, such as patel")
    parser.add_argument("--all-leads", action="store_true", help="of every set")
    parser.add_argument("--pulse", action="store_true", help="beside the ECG, where a record has one")
    parser.add_argument("--verbose", action="store_true", help="list the errors by record")
    GIVEN = parser.parse_args()
    for task in GIVEN.tasks or TASKS:
        TASKS[task]()
