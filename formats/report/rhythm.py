"""The episodes, as tables and as pictures."""

from collections.abc import Sequence

import numpy as np

from .drawing import Plot, ticks
from .examples import Example, longest_by_label
from .excerpt import Excerpt
from .findings import Findings
from .labels import by_severity, name_of, style_of
from .markup import clock, figure, lasting, number, paragraph, section, table
from .strip import strips_svg

MAX_LISTED = 40
MAX_LISTED_OF_A_KIND = {"brady": 5, "tachy": 5, "bigeminy": 5, "noise": 5, "apnea": 10, "pause": 10}
"""Those that come by the dozen, and say little one by one."""

EXAMPLE_LEADS = 2
TACHOGRAM_S = (20, 70)


def picture(findings: Findings, example: Example, excerpt: Excerpt, all_leads: bool = False) -> str:
    """ECG strips; or the intervals around an episode, where there is no ECG."""
    if not findings.has_ecg:
        return figure(_tachogram(findings, example), example.caption, example.title)
    svg = strips_svg(excerpt, example.marked, None if all_leads else EXAMPLE_LEADS)
    return figure(svg, example.caption, example.title, "breakable" * all_leads)


def _tachogram(findings: Findings, example: Example) -> str:
    span = (
        max(findings.start, example.start - TACHOGRAM_S[0]),
        min(findings.end, example.start + TACHOGRAM_S[1]),
    )
    near = slice(*np.searchsorted(findings.times, span))
    t, rr = findings.times[near], 1000 * findings.rr[near]
    if example.episode is None or not np.isfinite(rr).any():
        return ""
    plot = Plot(span, (np.nanmin(rr) - 50, np.nanmax(rr) + 50), 900, 160, "The intervals around the episode")
    plot.x_axis("", clock, ticks(plot.x, 8, clock=True))
    plot.y_axis("interval (ms)")
    plot.band(example.episode.t, example.episode.end, style_of(example.episode.label))
    plot.line(t, rr, "grey")
    plot.dots(t, rr, "trace", 4)
    return plot.svg()


def episodes_section(findings: Findings, pictures: Sequence[str]) -> str:
    """A short strip has none: its summary names each episode."""
    if not findings.episodes or findings.is_one_strip:
        return ""
    totals = []
    for label in by_severity(findings.summary["episode_seconds"]):
        spans = [episode.end - episode.t for episode in findings.episodes if episode.label == label]
        share = number(100 * sum(spans) / max(findings.duration, sum(spans), 1e-9), 1)
        totals.append([name_of(label), len(spans), lasting(sum(spans)), f"{share} %", lasting(max(spans))])
    return section(
        "Episodes",
        table(
            ["", "Count", "In all", "Of the time", "Longest"], totals * (len(totals) < len(findings.episodes))
        ),
        *pictures,
        _listing(findings),
    )


def _listing(findings: Findings) -> str:
    listed = longest_by_label(findings, lambda label: MAX_LISTED_OF_A_KIND.get(label, MAX_LISTED))[
        :MAX_LISTED
    ]
    rows = [
        [clock(e.t), name_of(e.label), lasting(e.end - e.t), f"{e.confidence:.2f}", e.evidence]
        for e in sorted(listed, key=lambda e: e.t)
    ]
    listing = table(["Onset", "Episode", "Lasted", "Confidence", "Evidence"], rows, "dense")
    if len(rows) < len(findings.episodes):
        listing += paragraph(
            f"The longest of each kind: {len(rows)} of {len(findings.episodes)}. The events hold all.",
            "aside",
        )
    return listing
