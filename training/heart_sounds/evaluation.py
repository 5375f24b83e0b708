"""Running the streaming methods on recordings, and scoring what they find."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cardiobus.heart.auscultation.analyser import FEWEST_CYCLES
from cardiobus.heart.auscultation.cycles import timing
from cardiobus.heart.events import HeartSound

from .recordings import Recording

TOLERANCE_S = 0.06


class Segmented(NamedTuple):
    recording: Recording
    sounds: list[HeartSound]
    timings: np.ndarray
    cycles: np.ndarray

    @property
    def enough(self):
        return len(self.timings) >= FEWEST_CYCLES


def segment(method, recording):
    """What a method finds in the stream, and the cycles on which it would base its last verdict."""
    analyser = method(recording.rate)
    events = analyser.push(recording.sound) + analyser.finish()
    timings = np.float32([timing(cycle) for cycle, _ in analyser.cycles.overall])
    cycles = np.float32([description for _, description in analyser.cycles.overall])
    return Segmented(recording, [event for event in events if isinstance(event, HeartSound)], timings, cycles)


def matches(result):
    """For S1 and for S2: how many were marked, found within the marked stretches, and both."""
    spans, counts = result.recording.spans, []
    for state, label in ((1, "S1"), (3, "S2")):
        marked = spans[spans[:, 2] == state, :2].mean(axis=1)
        found = np.array([(sound.t + sound.end) / 2 for sound in result.sounds if sound.label == label])
        found = found[((spans[:, :1] <= found) & (found < spans[:, 1:2])).any(axis=0)]
        near = np.abs(marked[:, None] - found) <= TOLERANCE_S
        counts.append((len(marked), len(found), min(near.any(axis=0).sum(), near.any(axis=1).sum())))
    return np.array(counts)


def f1(counts):
    marked, found, both = np.reshape(counts, (-1, 3)).sum(axis=0)
    return 200 * both / (marked + found)


def print_sounds(everything):
    marked = [result for result in everything if result.recording.spans is not None]
    counts = np.array([matches(result) for result in marked])
    murmur = np.array([result.recording.abnormal for result in marked])
    print(f"S1 and S2, F1: {f1(counts):.1f} (S1 {f1(counts[:, 0]):.1f}, S2 {f1(counts[:, 1]):.1f};", end=" ")
    print(f"with a murmur {f1(counts[murmur]):.1f}, without {f1(counts[~murmur]):.1f})")


def print_verdicts(everything, verdicts):
    """`verdicts` holds a label by the recording's name. Unsure, or none, counts as half right."""
    groups = defaultdict(list)
    for recording, *_ in everything:
        said = verdicts.get(recording.name, "unsure")
        right = 0.5 if said == "unsure" else (said == "abnormal") == recording.abnormal
        for group in {recording.collection, recording.site}:
            groups[group].append((recording.abnormal, right))
    for group, rows in sorted(groups.items(), key=lambda item: -len(item[0])):
        abnormal, right = np.transpose(rows)
        se, sp = 100 * right[abnormal == 1].mean(), 100 * right[abnormal == 0].mean()
        print(f"  {group:9} balanced accuracy {(se + sp) / 2:.1f}, sensitivity {se:.1f},", end=" ")
        print(f"specificity {sp:.1f}, unsure {(right == 0.5).sum()} of {len(rows)}")
