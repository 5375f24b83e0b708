"""The intervals: their measures, their Poincaré plot and their histogram."""

import numpy as np

from ...heart.signal import Floats
from .drawing import Plot
from .findings import Findings
from .markup import columns, figure, number, paragraph, section, table
from .trend import timeline

BIN_MS = 1000 / 128  # The customary width.
MAX_BARS = 120
MEASURES = {
    "intervals": ("Intervals", 0),
    "mean_rr_ms": ("Mean interval (ms)", 0),
    "sdnn_ms": ("SDNN (ms)", 1),
    "rmssd_ms": ("RMSSD (ms)", 1),
    "pnn50": ("pNN50 (%)", 1),
}
IN_AF = "These include atrial fibrillation or flutter, in which they say nothing of autonomic tone."
WAVES = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}


def variability_section(findings: Findings) -> str:
    if not findings.beating or not findings.summary["hrv"]["all"]:
        return ""
    every = 1000 * findings.rr
    is_normal = findings.labels == b"N"
    normal = np.where(is_normal & np.append(False, is_normal[:-1]), every, np.nan)
    low, high = np.nanpercentile(every, [0.1, 99.9])
    margin = max(30, 0.08 * (high - low))
    span = max(0, low - margin), high + margin
    return section(
        "Heart rate variability",
        columns(
            figure(
                _poincare(every, normal, span), "Poincaré plot. Blue: normal beats alone; amber: the rest."
            ),
            figure(_histogram(every, span), "How often each interval occurred."),
        ),
        table(["", "Normal to normal", "All beats"], _measures(findings, normal, every)),
        paragraph(IN_AF, "aside") if {"af", "flutter"} & set(findings.summary["episode_seconds"]) else "",
        _rmssd_trend(findings),
    )


def _measures(findings: Findings, normal: Floats, every: Floats) -> list[list[str]]:
    both = [findings.summary["hrv"][which] or {} for which in ("normal", "all")]
    rows = [[name, *(number(m.get(key), places) for m in both)] for key, (name, places) in MEASURES.items()]
    for name, sign in (("SD1 (ms)", -1), ("SD2 (ms)", 1)):
        rows.append([name, *(number(_spread(rr[1:] + sign * rr[:-1]), 1) for rr in (normal, every))])
    for name, key in (("LF power (ms²)", "lf_ms2"), ("HF power (ms²)", "hf_ms2")):
        if powers := [power for window in findings.windows if (power := getattr(window, key)) is not None]:
            rows.append(
                [f"{name}, median of 5-minute windows", number(float(np.median(powers))), number(None)]
            )
    return rows


def _spread(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.std(ddof=1) / np.sqrt(2)) if len(known) > 1 else None


def _poincare(every: Floats, normal: Floats, span: tuple[float, float]) -> str:
    plot = Plot(span, span, 440, 410, "Poincaré plot")
    plot.x_axis("interval (ms)")
    plot.y_axis("next interval (ms)")
    plot.line(span, span, "grey")
    size = 4 if len(every) < 300 else 2.4
    other = np.isnan(normal[:-1] + normal[1:])
    plot.dots(every[:-1][other], every[1:][other], "amber", size)
    plot.dots(normal[:-1], normal[1:], "blue", size)
    return plot.svg()


def _histogram(every: Floats, span: tuple[float, float]) -> str:
    width = BIN_MS * np.ceil((span[1] - span[0]) / BIN_MS / MAX_BARS)
    counts, edges = np.histogram(every[np.isfinite(every)], np.arange(span[0], span[1] + width, width))
    shares = 100 * counts / max(counts.sum(), 1)
    plot = Plot(span, (0, 1.05 * shares.max()), 440, 410, "Histogram of the intervals")
    plot.x_axis("interval (ms)")
    plot.y_axis("% of intervals")
    for left, share in zip(edges, shares, strict=False):
        if share:
            plot.box(left + 0.08 * width, left + 0.92 * width, 0, share, "blue", opacity=0.8)
    return plot.svg()


def _rmssd_trend(findings: Findings) -> str:
    rmssd = np.array([window.rmssd_ms for window in findings.windows], float)
    if np.isfinite(rmssd).sum() < 4:
        return ""
    plot = timeline(findings, (0, 1.1 * np.nanmax(rmssd)), 160, "RMSSD over time")
    plot.y_axis("RMSSD (ms)")
    plot.line([(window.t + window.end) / 2 for window in findings.windows], rmssd, "blue")
    return figure(plot.svg(), "RMSSD of normal beats in each 5 minutes.")


def waves_section(findings: Findings) -> str:
    rows = [
        [WAVES[key], *(number(value) for value in np.percentile(values, [50, 5, 95])), number(len(values))]
        for key, values in findings.waves.items()
        if values and findings.beating
    ]
    head = ["", "Median (ms)", "5th percentile", "95th percentile", "Beats measured"]
    note = paragraph("From one lead, over all beats in which the wave was found.", "aside")
    return section("Waves", table(head, rows), note) if rows else ""
