"""Ectopic beats counted as a Holter report counts them, and the table hour by hour."""

import time
from typing import NamedTuple

import numpy as np

from ...heart.signal import Floats, Indices
from .findings import Findings
from .markup import UNKNOWN, clock, number, paragraph, section, table
from .trend import rates

ORIGINS = {"V": "ventricular", "S": "supraventricular"}
RUN_FROM = 3
PERIODS = (
    (2 * 3600, 600, "Every 10 minutes"),
    (50 * 3600, 3600, "Hour by hour"),
    (np.inf, 86400, "Day by day"),
)
"""Up to each duration, the length of a row and the table's title."""

SHORTEST_FOR_PERIODS_S = 1200
SHORTEST_ROW_S = 60


class Groups(NamedTuple):
    """Beats of one class that follow each other: the row of each group's first, and how many it has."""

    firsts: Indices
    sizes: Indices

    @property
    def couplets(self) -> int:
        return int((self.sizes == 2).sum())

    @property
    def runs(self) -> int:
        return int((self.sizes >= RUN_FROM).sum())


def groups_of(findings: Findings, label: str) -> Groups:
    """Lost or unusable signal ends a group."""
    chosen = findings.labels == label
    continues = chosen & np.append(False, chosen[:-1]) & np.isfinite(findings.rr)
    firsts = np.flatnonzero(chosen & ~continues)
    return Groups(firsts, np.flatnonzero(chosen & ~np.append(continues[1:], False)) + 1 - firsts)


def ectopy_section(findings: Findings) -> str:
    rows = []
    for label, origin in ORIGINS.items() if findings.has_ecg and findings.beating else ():
        groups = groups_of(findings, label)
        if count := int(groups.sizes.sum()):
            share = f"{100 * count / len(findings.times):.1f} %"
            counts = [count, int((groups.sizes == 1).sum()), groups.couplets, groups.runs]
            rows.append([origin.capitalize(), share, *map(number, counts), _longest_run(findings, groups)])
    head = ["", "Of all beats", "Beats", "Single", "Couplets", "Runs", "Longest run"]
    return section("Ectopic beats", table(head, rows)) if len(findings.times) > 60 else ""


def _longest_run(findings: Findings, groups: Groups) -> str:
    if not groups.runs:
        return UNKNOWN
    first, size = groups.firsts[groups.sizes.argmax()], groups.sizes.max()
    bpm = 60 / findings.rr[first + 1 : first + size].mean()
    return f"{size} beats at {bpm:.0f} bpm, {clock(findings.times[first])}"


def periods_section(findings: Findings, started: float | None) -> str:
    if not findings.beating or findings.duration < SHORTEST_FOR_PERIODS_S:
        return ""
    _, size, title = next(each for each in PERIODS if findings.duration <= each[0])
    edges = np.append(np.arange(findings.start, findings.end - SHORTEST_ROW_S, size), findings.end)
    minutes, by_minute, _, _ = rates(findings, 60)
    pauses = np.array([each.t for each in findings.episodes if each.label in ("pause", "asystole")])
    columns: dict[str, list[str]] = {"From": [clock(t) for t in edges[:-1]]}
    if started is not None:
        columns["Clock"] = [time.strftime("%a %H:%M", time.localtime(started + t)) for t in edges[:-1]]
    spans = list(zip(edges, edges[1:], strict=False))
    columns["Beats"] = _counts(findings.times, edges)
    columns["Mean"] = [_mean_rate(findings.intervals.between(*span).usable()[1]) for span in spans]
    columns["Min–max"] = [_range(by_minute[(minutes >= start) & (minutes < end)]) for start, end in spans]
    for label in ORIGINS if findings.has_ecg else ():
        groups = groups_of(findings, label)
        columns[label] = _counts(findings.times[findings.labels == label], edges)
        columns[f"{label} pairs"] = _counts(findings.times[groups.firsts[groups.sizes == 2]], edges)
        columns[f"{label} runs"] = _counts(findings.times[groups.firsts[groups.sizes >= RUN_FROM]], edges)
    columns["Pauses"] = _counts(pauses, edges)
    for label, name in (("af", "AF"), ("apnea", "Apnea")):
        if label in findings.summary["episode_seconds"]:
            columns[name] = [_minutes_of(findings, label, *span) for span in spans]
    columns["Usable"] = [f"{np.floor(100 * findings.usable_share(*span)):.0f} %" for span in spans]
    key = "Rates are in bpm; the least and the greatest are of whole minutes."
    key += " V: ventricular beats; S: supraventricular. A run has three or more." * findings.has_ecg
    return section(
        title, table(list(columns), zip(*columns.values(), strict=True), "dense"), paragraph(key, "aside")
    )


def _counts(times: Floats, edges: Floats) -> list[str]:
    return [number(count) for count in np.histogram(times, edges)[0]]


def _mean_rate(lengths: Floats) -> str:
    return number(60_000 / lengths.mean() if len(lengths) else None)


def _range(rates: Floats) -> str:
    return f"{np.nanmin(rates):.0f}–{np.nanmax(rates):.0f}" if np.isfinite(rates).any() else UNKNOWN


def _minutes_of(findings: Findings, label: str, start: float, end: float) -> str:
    overlaps = (min(each.end, end) - max(each.t, start) for each in findings.episodes if each.label == label)
    return f"{sum(max(each, 0) for each in overlaps) / 60:.0f} min"
