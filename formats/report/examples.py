"""Which stretches of the signal a report shows: a typical one, the gravest episodes, and odd beats."""

from collections.abc import Callable
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from ...heart.events import Episode
from .excerpt import SECONDS
from .findings import Findings
from .labels import by_severity, name_of
from .markup import clock, lasting

MAX_EPISODES = 12
MAX_OF_A_KIND = 3
FEWER = {"noise": 1, "apnea": 0}
LEAD_IN_S = 3.0
ECTOPIC_BEATS = {b"V": "A ventricular beat", b"S": "A supraventricular premature beat"}


class Example(NamedTuple):
    start: float
    title: str
    caption: str = ""
    episode: Episode | None = None


def typical(findings: Findings) -> Example:
    """The stretch with the most usual rate among those with the least wrong with them."""
    count = int((findings.end - findings.start) // SECONDS)
    if not (count and findings.beating):
        return Example(findings.start, "The beginning")
    bins = np.clip((findings.times - findings.start) // SECONDS, 0, count).astype(int)
    beats = np.bincount(bins, minlength=count + 1)
    odd = np.bincount(bins, (findings.labels != b"N") | np.isnan(findings.rr), count + 1)
    faults = odd + np.abs(beats - findings.summary["mean_hr_bpm"] * SECONDS / 60) / 4 + 100 * (beats < 2)
    for spans, weight in ((findings.unusable, 10), ([[e.t, e.end] for e in findings.episodes], 3)):
        for t, end in spans:
            low, high = (max(0, int((edge - findings.start) // SECONDS)) for edge in (t, end))
            faults[low : high + 1] += weight
    return Example(findings.start + SECONDS * int(faults[:count].argmin()), "A typical stretch")


def longest_by_label(findings: Findings, most: Callable[[str], int]) -> list[Episode]:
    """The longest of each kind, the gravest kind first; then the second longest, up to `most` of a kind."""
    longest = sorted(findings.episodes, key=lambda episode: episode.t - episode.end)
    labels = by_severity({episode.label for episode in longest})
    kinds = [[e for e in longest if e.label == label][: most(label)] for label in labels]
    return [episode for episode in chain(*zip_longest(*kinds)) if episode]


def episodes(findings: Findings) -> list[Example]:
    chosen = longest_by_label(findings, lambda label: FEWER.get(label, MAX_OF_A_KIND))[:MAX_EPISODES]
    return [
        Example(
            _within(findings, episode.t - LEAD_IN_S),
            f"{name_of(episode.label)} at {clock(episode.t)}, for {lasting(episode.end - episode.t)}",
            episode.evidence,
            episode,
        )
        for episode in sorted(chosen, key=lambda episode: episode.t)
    ]


def ectopic_beats(findings: Findings) -> list[Example]:
    found = []
    for label, title in ECTOPIC_BEATS.items():
        if len(times := findings.times[findings.labels == label]):
            t = float(times[len(times) // 2])
            found.append(Example(_within(findings, t - SECONDS / 2), f"{title} at {clock(t)}"))
    return found


def _within(findings: Findings, start: float) -> float:
    return max(findings.start, min(start, findings.end - SECONDS))
