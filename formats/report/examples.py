"""Which stretches of the signal a report shows: a typical one, the gravest episodes, and odd beats."""

import math
from collections.abc import Callable
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from ...heart.events import Episode
from ...heart.rhythm import LABELS
from ...heart.signal import Indices
from .excerpt import SECONDS, Excerpt
from .findings import Findings
from .labels import by_severity, name_of
from .markup import clock, lasting

MAX_EPISODES = 8
LONGEST_FEW = 4
HOW_MANY = {"vf": 3, "asystole": 3, "vt": 3, "pause": 2, "af": 2, "noise": 0, "apnea": 0}
LEAD_IN_S = 3.0
ECTOPIC_BEATS = {"V": "A ventricular beat", "S": "A supraventricular premature beat"}
CANDIDATES = 12
THROUGHOUT = 0.9
NOISIER_AT_MOST = 2.5
"""An ectopic beat is not shown if its cleanest strip has so many times the noise of the typical one."""

PREMATURE = 0.85
"""A supraventricular beat is shown only if its interval is plainly shorter than the one before."""


class Example(NamedTuple):
    """`marked` are the seconds to underline."""

    start: float
    title: str
    caption: str = ""
    episode: Episode | None = None
    marked: tuple[float, float] | None = None


def typical(findings: Findings) -> list[Example]:
    """Candidates: usable stretches with the usual rate and share of ectopic beats, and no rare episode."""
    count = int(findings.duration // SECONDS)
    if findings.is_one_strip and findings.episodes:
        return [_whole_strip(findings)]
    if count < 2 or not findings.beating:
        return [Example(findings.start, "" if findings.is_one_strip else "The beginning")]
    bins = np.clip((findings.times - findings.start) // SECONDS, 0, count).astype(int)
    beats = np.bincount(bins, minlength=count + 1)
    odd, unlinked = (
        np.bincount(bins, each, count + 1) for each in (findings.labels != "N", np.isnan(findings.rr))
    )
    faults = np.abs(odd - np.median(odd[beats > 1])) if (beats > 1).any() else odd
    faults = faults + np.abs(beats - np.median(beats[beats > 0])) / 2 + 3 * unlinked + 100 * (beats < 2)
    common = {label for label in findings.summary["episode_seconds"] if findings.share_of(label) > 0.5}
    rare = [[each.t, each.end] for each in findings.episodes if each.label not in common]
    for spans, weight in ((findings.unusable, 10), (rare, 3)):
        for t, end in spans:
            low, high = (max(0, int((edge - findings.start) // SECONDS)) for edge in (t, end))
            faults[low : high + 1] += weight
    best = np.flatnonzero(faults[:count] <= faults[:count].min() + 1)
    lasting_episodes = (
        _example_of(findings, each) for each in findings.episodes if _is_throughout(findings, each)
    )
    caption = ". ".join(f"{each.title}: {each.caption}" for each in lasting_episodes)
    return [
        Example(findings.start + SECONDS * int(each), "A typical stretch", caption) for each in _spread(best)
    ]


def _is_throughout(findings: Findings, episode: Episode) -> bool:
    return episode.end - episode.t >= THROUGHOUT * findings.duration


def _whole_strip(findings: Findings) -> Example:
    """Titled by its gravest episode, with the evidence for each."""
    gravest, *others = longest_by_label(findings, lambda label: 1)
    caption = "; ".join(
        [gravest.evidence, *(f"{LABELS.get(e.label, e.label)}: {e.evidence}" for e in others)]
    )
    example = _example_of(findings, gravest)._replace(caption=caption)
    return example._replace(marked=None) if _is_throughout(findings, gravest) else example


def ectopic_beats(findings: Findings) -> list[list[Example]]:
    """Candidates for each class: single beats after two normal ones, or for V any other."""
    found = []
    for label, title in ECTOPIC_BEATS.items() if findings.has_ecg and findings.duration > 2 * SECONDS else ():
        normal, rr = findings.labels == "N", findings.rr
        early = rr < PREMATURE * np.roll(rr, 1)
        chosen = (findings.labels == label) & (early if label == "S" else np.isfinite(rr))
        single = chosen & np.roll(normal, 1) & np.roll(normal, 2) & np.roll(normal, -1)
        times = findings.times[
            _spread(np.flatnonzero(single if single.any() or label == "S" else chosen))
        ].tolist()
        found.append(
            [
                Example(
                    _within(findings, t - SECONDS / 2), f"{title} at {clock(t)}", marked=(t - 0.12, t + 0.12)
                )
                for t in times
            ]
        )
    return [candidates for candidates in found if candidates]


def _spread(rows: Indices) -> Indices:
    return rows[:: max(1, math.ceil(len(rows) / CANDIDATES))]


def noisiness(excerpt: Excerpt) -> float:
    """Muscle noise and baseline wander as a share of the signal's range, summed over the heart's channels."""
    heart = excerpt.signal.columns("ecg") or excerpt.signal.columns("pcg")
    values, rate = excerpt.samples[:, heart].astype(float), excerpt.signal.rate
    if len(values) < 2 * rate or not np.isfinite(values).all():
        return math.inf
    lag, seconds = max(1, round(0.008 * rate)), np.array_split(values, int(len(values) / rate))
    jitter = np.percentile(np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]), 75, axis=0)
    wander = np.ptp([np.median(second, axis=0) for second in seconds], axis=0)
    spread = np.median([np.ptp(second, axis=0) for second in seconds], axis=0)
    return float(np.sum((4 * jitter + wander + 1e-12) / (spread + 1e-12)))


def is_clean(excerpt: Excerpt, typical: Excerpt) -> bool:
    return noisiness(excerpt) <= NOISIER_AT_MOST * max(noisiness(typical), 0.1)


def longest_by_label(findings: Findings, most: Callable[[str], int]) -> list[Episode]:
    """The longest of each kind, the gravest kind first; then the second longest, up to `most` of a kind."""
    longest = sorted(findings.episodes, key=lambda episode: episode.t - episode.end)
    labels = by_severity({episode.label for episode in longest})
    kinds = [[e for e in longest if e.label == label][: most(label)] for label in labels]
    return [episode for episode in chain(*zip_longest(*kinds)) if episode]


def episodes(findings: Findings) -> list[list[Example]]:
    """Candidates for each episode to show. A kind that is shown only once may be any of its longest few."""
    if findings.is_one_strip:
        return []
    longest, found = longest_by_label(findings, lambda label: LONGEST_FEW), []
    for episode in longest_by_label(findings, lambda label: HOW_MANY.get(label, 1))[:MAX_EPISODES]:
        in_typical_strip = findings.has_ecg and findings.beating and _is_throughout(findings, episode)
        alike = (
            [episode]
            if episode.label in HOW_MANY
            else [each for each in longest if each.label == episode.label]
        )
        if not in_typical_strip:
            found.append([_example_of(findings, each) for each in alike])
    return found


def _example_of(findings: Findings, episode: Episode) -> Example:
    title = f"{name_of(episode.label)} at {clock(episode.t)}, for {lasting(episode.end - episode.t)}"
    return Example(
        _within(findings, episode.t - LEAD_IN_S), title, episode.evidence, episode, (episode.t, episode.end)
    )


def _within(findings: Findings, start: float) -> float:
    return max(findings.start, min(start, findings.end - SECONDS))
