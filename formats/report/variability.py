"""The report's sections on HRV and on the waves."""

import numpy as np

from ...heart.signal import Floats
from .drawing import Plot, ticks
from .findings import Findings
from .markup import UNKNOWN, columns, figure, number, paragraph, section, table
from .trend import timeline

BIN_MS = 1000 / 128  # The customary width.
MAX_BARS = 120
FEWEST_TO_PLOT = 50
WINDOW_S = 300
BASIC = {
    "intervals": ("Intervals", 0),
    "mean_rr_ms": ("Mean (ms)", 0),
    "sdnn_ms": ("SDNN (ms)", 1),
    "rmssd_ms": ("RMSSD (ms)", 1),
    "pnn50": ("pNN50 (%)", 1),
}
FREQUENCY = {
    "vlf_ms2": ("VLF (ms²)", 0),
    "lf_ms2": ("LF (ms²)", 0),
    "hf_ms2": ("HF (ms²)", 0),
    "lf_nu": ("LF (n.u.)", 0),
    "lf_hf": ("LF/HF", 2),
}
OTHER = {
    "sd1_ms": ("SD1 (ms)", 1),
    "sd2_ms": ("SD2 (ms)", 1),
    "triangular_index": ("Triangular index", 1),
    "sampen": ("Sample entropy", 2),
    "dfa_alpha1": ("DFA α1", 2),
}
IN_AF = " The figures include atrial fibrillation or flutter, in which they say nothing of autonomic tone."
WAVES = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc (Bazett)"}
WAVES_METHOD = (
    "From one lead, over the normal beats in which the wave was found. QTc is QT / √{}, with RR in s."
)
_THIRD = (290, 270)


def variability_section(findings: Findings) -> str:
    """Of a short strip, the summary's SDNN and RMSSD are all that can be said."""
    from ...heart.hrv.standard import standard_measures  # It loads numba, which mail's strips do without.

    if not findings.beating or np.isfinite(findings.rr).sum() < FEWEST_TO_PLOT:
        return ""
    hrv, measures = findings.summary["hrv"], standard_measures(findings.intervals, findings.signal.time_scale)
    basic = [
        [name, *(number((hrv[which] or {}).get(key), places) for which in ("normal", "all"))]
        for key, (name, places) in BASIC.items()
    ]
    further = [
        table([title, ""], [[name, number(measures[key], places)] for key, (name, places) in group.items()])
        for title, group in (("Spectrum", FREQUENCY), ("Other", OTHER))
    ]
    every = 1000 * findings.rr
    low, high = np.nanpercentile(every, [0.1, 99.9])
    margin = max(30 / findings.signal.time_scale, 0.08 * (high - low))
    span = max(0, low - margin), high + margin
    return section(
        "Pulse rate variability" if findings.signal.kind == "ppg" else "Heart rate variability",
        paragraph(_left_out(findings), "aside"),
        columns(table(["Time domain", "Normal", "All"], basic), *further),
        columns(
            _poincare(findings, span),
            _histogram(every, span, findings.signal.time_scale),
            _spectrum(findings),
        ),
        _rmssd_trend(findings),
        style="whole",
    )


def _left_out(findings: Findings) -> str:
    left_out = findings.summary["hrv"]["left_out"]
    return (
        f"Normal intervals cover {left_out['coverage_percent']:.0f} % of the time. "
        f"{left_out['intervals']:,} intervals ({left_out['percent']:.1f} %) were left out for their beats' "
        "class or timing."
    ) + IN_AF * bool({"af", "flutter"} & set(findings.summary["episode_seconds"]))


def _poincare(findings: Findings, span: tuple[float, float]) -> str:
    plot = Plot(span, span, *_THIRD, "Poincaré plot", (56, 10, 14, 40))
    plot.x_axis("interval (ms)", at=ticks(span, 4))
    plot.y_axis("next interval (ms)")
    plot.line(span, span, "grey")
    every, normal = findings.intervals.lengths, findings.intervals.status == 0
    size, both = 3.5 if len(every) < 300 else 2, normal[:-1] & normal[1:]
    for chosen, style in ((~both, "amber"), (both, "blue")):
        plot.dots(every[:-1][chosen], every[1:][chosen], style, size)
    return figure(plot.svg(), "Poincaré plot. Amber: left out.")


def _histogram(every: Floats, span: tuple[float, float], time_scale: int) -> str:
    narrowest = BIN_MS / time_scale
    width = narrowest * np.ceil((span[1] - span[0]) / narrowest / MAX_BARS)
    counts, edges = np.histogram(every[np.isfinite(every)], np.arange(span[0], span[1] + width, width))
    shares = 100 * counts / max(counts.sum(), 1)
    plot = Plot(span, (0, 1.05 * shares.max()), *_THIRD, "Histogram of the intervals", (56, 10, 14, 40))
    plot.x_axis("interval (ms)", at=ticks(span, 4))
    plot.y_axis("% of intervals")
    for left, share in zip(edges, shares, strict=False):
        if share:
            plot.box(left + 0.08 * width, left + 0.92 * width, 0, share, "blue", opacity=0.8)
    return figure(plot.svg(), "Histogram of all intervals.")


def _spectrum(findings: Findings) -> str:
    from ...heart.hrv.spectrum import bands
    from ...heart.hrv.standard import density

    hz, power = density(findings.intervals, findings.signal.time_scale)
    _, lf, hf = bands(findings.signal.time_scale).values()
    if not len(hz):
        return paragraph("There is no spectrum: it needs a minute or more of mostly normal beats.", "aside")
    # Hours have so much power at the slowest frequencies that it would flatten the rest.
    top = min(power.max(), 3 * np.percentile(power[(hz >= lf[0]) & (hz < lf[1])], 90))
    top = max(top, power[hz >= 1.5 * lf[0]].max())
    unit, unit_name = (1000, "1000 ms²/Hz") if top >= 1000 else (1, "ms²/Hz")
    plot = Plot(
        (0, hf[1]), (0, 1.12 * top / unit), *_THIRD, "Spectrum of the normal intervals", (56, 10, 14, 40)
    )
    plot.x_axis("frequency (Hz)", at=ticks(plot.x, 4))
    plot.y_axis(unit_name)
    for name, band, style in (("LF", lf, "amber"), ("HF", hf, "green")):
        plot.band(*band, style)
        plot.write(float(plot.across(sum(band) / 2)), plot.top + 14, name, style)
    plot.line(hz, power / unit, "blue")
    return figure(plot.svg(), "Spectrum of the normal intervals.")


def _rmssd_trend(findings: Findings) -> str:
    from ...heart.hrv.standard import time_measures

    starts = np.arange(findings.start, findings.end - WINDOW_S / 2, WINDOW_S)
    windows = (findings.intervals.between(start, start + WINDOW_S).normal() for start in starts)
    rmssd = np.array([time_measures(*window)["rmssd_ms"] for window in windows])
    if np.isfinite(rmssd).sum() < 4:
        return ""
    plot = timeline(findings, (0, 1.1 * np.nanmax(rmssd)), 140, "RMSSD over time")
    plot.y_axis("RMSSD (ms)")
    plot.line(starts + WINDOW_S / 2, rmssd, "blue")
    return figure(plot.svg(), "RMSSD of normal beats in each 5 minutes.")


def waves_section(findings: Findings) -> str:
    """In atrial fibrillation or flutter, what looks like a P wave is none."""
    atrial = findings.share_of("af") + findings.share_of("flutter") > 0.5
    medians, ranges = ["Median (ms)"], ["5th to 95th percentile"]
    for key in WAVES:
        values = findings.waves[key][findings.labels == "N"]
        known = values[np.isfinite(values)]
        enough = len(known) >= max(1, len(values) / 4) and not (atrial and key == "pr_ms")
        medians.append(number(float(np.median(known))) if enough else UNKNOWN)
        ranges.append("{:.0f}–{:.0f}".format(*np.percentile(known, [5, 95])) if enough else UNKNOWN)
    if not findings.beating or set(medians[1:]) == {UNKNOWN}:
        return ""
    scale = findings.signal.time_scale
    return section(
        "Waves",
        table(["", *WAVES.values()], [medians, ranges]),
        paragraph(WAVES_METHOD.format("RR" if scale == 1 else f"({scale} RR)"), "aside"),
        style="whole",
    )
