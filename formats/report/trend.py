"""The figures that span the whole signal: heart rate, the episodes below it, and apnea."""

from collections.abc import Sequence

import numpy as np

from ...heart.events import Episode, Marker
from ...heart.signal import Floats
from .drawing import Plot, ticks
from .findings import Findings
from .labels import by_severity, name_of, style_of
from .markup import clock, figure, lasting, paragraph, section, tiles

MARGINS = (76, 14, 34, 40)
POINTS = 400
SHORTEST_TREND_S = 25
LANE = 16
SHORT_NAMES = {label: label.upper() for label in ("af", "vf", "vt", "svt")} | {
    "av_block_1": "AV block 1",
    "av_block_2": "AV block 2",
    "av_block_3": "AV block 3",
    "bundle_branch_block": "BBB",
}
APNEA_CAVEAT = (
    "Judged from the heart rate alone, and meaningful only in sleep. It counts minutes, not breaths, "
    "so it is not the apnea-hypopnea index."
)


def timeline(findings: Findings, y: tuple[float, float], height: float, title: str) -> Plot:
    """An empty plot over the whole signal, grey where that was not usable."""
    plot = Plot((findings.start, findings.end), y, 900, height, title, MARGINS)
    unit = "h:min:s" if findings.end >= 3600 else "min:s"
    plot.x_axis(f"time ({unit})", clock, ticks(plot.x, 8, clock=True))
    # Many short holes, each drawn a pixel wide, would make it all look unusable.
    if visible := [span for span in findings.unusable if span[1] - span[0] > findings.duration / 3000]:
        starts, ends = np.transpose(visible)
        plot.band(starts, ends, "grey")
    return plot


def rates(findings: Findings, bin_s: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For each bin its middle, the mean rate, and the rates of its longest and shortest interval."""
    count = max(1, int(np.ceil(findings.duration / bin_s)))
    known = np.isfinite(findings.rr)
    rr = findings.rr[known]
    bins = np.clip((findings.times[known] - findings.start) // bin_s, 0, count - 1).astype(int)
    longest, shortest = np.full((2, count), np.nan)
    np.fmax.at(longest, bins, rr)
    np.fmin.at(shortest, bins, rr)
    with np.errstate(invalid="ignore"):
        mean = 60 * np.bincount(bins, minlength=count) / np.bincount(bins, rr, count)
    return findings.start + (np.arange(count, dtype=float) + 0.5) * bin_s, mean, 60 / longest, 60 / shortest


def rate_section(findings: Findings) -> str:
    lanes = _lanes(findings, findings.episodes)
    if not findings.beating:
        return section("Timeline", figure(lanes, "Grey: no usable signal."))
    if findings.duration < SHORTEST_TREND_S:
        return ""
    bin_s = round(findings.duration / POINTS)
    if bin_s < 3:
        t, mean = findings.times, 60 / findings.rr
        low = high = mean
        caption = "The rate from each beat to the next."
    else:
        t, mean, low, high = rates(findings, bin_s)
        caption = f"The mean of every {bin_s} s; pale: the slowest and the fastest beat."
    bottom = min(np.nanpercentile(low, 2), np.nanmin(mean))
    top = max(np.nanpercentile(high, 98), np.nanmax(mean))
    fastest = 320 * findings.signal.time_scale
    plot = timeline(findings, (max(0, bottom - 10), min(top + 10, fastest)), 200, "Heart rate over time")
    plot.y_axis("beats per minute")
    plot.area(t, low, high, "blue")
    plot.line(t, mean, "blue")
    marks = [marker.t for marker in findings.markers if isinstance(marker, Marker)]
    plot.dots(marks, [plot.y[1]] * len(marks), "green", 7)
    caption += " Grey: no usable signal." * bool(findings.unusable) + " Green: markers." * bool(marks)
    return section("Heart rate", figure(plot.svg() + lanes, caption))


def _lanes(findings: Findings, episodes: Sequence[Episode]) -> str:
    """A row of bars for each kind of episode."""
    labels = by_severity({episode.label for episode in episodes})
    if not labels:
        return ""
    height = LANE * len(labels) + MARGINS[1] + MARGINS[3]
    plot = timeline(findings, (-len(labels), 0), height, f"When there was: {', '.join(map(name_of, labels))}")
    for row, label in enumerate(labels):
        spans = [(episode.t, episode.end) for episode in episodes if episode.label == label]
        starts, ends = np.transpose(spans)
        plot.box(starts, ends, -row - 0.82, -row - 0.18, style_of(label), opacity=0.85)
        plot.write(
            plot.left - 8, float(plot.down(-row - 0.5)) + 4, SHORT_NAMES.get(label, label), anchor="end"
        )
    return plot.svg()


def apnea_section(findings: Findings) -> str:
    per_hour = findings.summary["apnea_minutes_per_hour"]
    episodes = [episode for episode in findings.episodes if episode.label == "apnea"]
    if per_hour is None or not (episodes or findings.classified and findings.duration >= 3600):
        return ""
    if not episodes:
        return section(
            "Apnea", paragraph("No minute with apnea was reported."), paragraph(APNEA_CAVEAT, "aside")
        )
    total = findings.summary["episode_seconds"].get("apnea", 0.0)
    return section(
        "Apnea",
        tiles(
            [
                ("Minutes with apnea", f"{total / 60:.0f}", f"of {findings.duration / 60:.0f}"),
                ("Per hour", f"{per_hour:.1f}", "min"),
                ("Longest stretch", lasting(max(e.end - e.t for e in episodes)), ""),
            ]
        ),
        paragraph(APNEA_CAVEAT, "aside"),
        style="whole",
    )
