"""The report's section on heart sounds: the verdict, and the steps of the Hilbert-Huang method."""

from collections.abc import Sequence

import numpy as np

from ...heart.auscultation import double_threshold, ellipses, hilbert
from ...heart.auscultation.cycles import cycle_of, timing
from ...heart.events import HeartSound, Verdict
from ...heart.resampling.sinc import resample
from ...heart.signal import Floats, Samples
from .drawing import Plot
from .excerpt import Excerpt
from .markup import capitalised, clock, columns, figure, number, paragraph, section, table, tiles

_STYLES = {"S1": "blue", "S2": "amber"}
_DURATIONS = {
    "Length of S1": "t1_ms",
    "Length of S2": "t2_ms",
    "Cycle, S1 to S1": "t11_ms",
    "S1 to the end of S2": "t12_ms",
}
_MODES_SHOWN_S = 4
_MOST_VERDICTS = 12
_HALF_WIDTH = 440


def render(excerpt: Excerpt, verdicts: Sequence[Verdict]) -> str:
    """The last of the `verdicts` is the one on the whole take."""
    return section(
        "Heart sounds", _verdicts(verdicts), *_figures(excerpt, verdicts[-1].measures if verdicts else {})
    )


def _verdicts(verdicts: Sequence[Verdict]) -> str:
    if not verdicts:
        return ""
    *earlier, last = verdicts
    durations = [(name, number(last.measures.get(key)), "ms") for name, key in _DURATIONS.items()]
    confidence = "" if last.label == "unsure" else f" Confidence {last.confidence:.0%}."
    changes = [now for before, now in zip([None, *earlier], earlier, strict=False) if _differ(before, now)]
    rows = [(f"{clock(v.t)} to {clock(v.end)}", v.label, v.evidence) for v in changes[-_MOST_VERDICTS:]]
    return (
        tiles([("Verdict", last.label, ""), *durations])
        + paragraph(f"{capitalised(last.evidence)}.{confidence}")
        + (table(["Heard from", "Verdict changed to", "Why"], rows) if len(rows) > 1 else "")
    )


def _differ(before: Verdict | None, now: Verdict) -> bool:
    return before is None or before.label != now.label


def _figures(excerpt: Excerpt, measures: dict[str, float]) -> list[str]:
    raw = excerpt.samples[:, excerpt.signal.columns("pcg")[0]]
    sound = resample(raw, excerpt.signal.rate, hilbert.RATE).astype(np.float64)
    present = np.isfinite(sound)
    if present.sum() < hilbert.RATE // 2 or np.ptp(sound[present]) == 0:
        return [paragraph("There is no sound to draw.", "aside")]
    sound -= np.median(sound[present])
    sound /= np.abs(sound[present]).max()
    times = excerpt.start + np.arange(len(sound)) / hilbert.RATE
    result = hilbert.transform(np.nan_to_num(sound))
    sounds = [event for event in excerpt.events if isinstance(event, HeartSound)]
    shares = measures.get("high", double_threshold.HIGH), measures.get("low", double_threshold.LOW)
    return [
        _waveform(times, sound, sounds),
        _envelope(times, result.envelope, shares, sounds),
        _modes(times[: _MODES_SHOWN_S * hilbert.RATE], result),
        _spectrum(result.spectrum),
        _scatters(sounds, by_hht="high" in measures),
    ]


def _shaded(times: Floats, y: tuple[float, float], title: str, sounds: Sequence[HeartSound]) -> Plot:
    plot = Plot((times[0], times[-1]), y, title=title, margins=(56, 22, 24, 40))
    plot.x_axis("time (s)")
    for label, style in _STYLES.items():
        spans = [sound for sound in sounds if sound.label == label]
        plot.band([sound.t for sound in spans], [sound.end for sound in spans], style)
        for sound in spans:
            plot.write(float(plot.across((sound.t + sound.end) / 2)), plot.top - 6, label, style)
    return plot


def _waveform(times: Floats, sound: Floats, sounds: Sequence[HeartSound]) -> str:
    plot = _shaded(times, (-1, 1), "The sound, with S1 and S2 shaded", sounds)
    plot.y_axis("share of the peak")
    plot.line(times, sound)
    return figure(plot.svg(), "" if sounds else "No heart sounds were found here.", "Waveform")


def _envelope(times: Floats, envelope: Floats, shares: Sequence[float], sounds: Sequence[HeartSound]) -> str:
    envelope = envelope / (double_threshold.mean_peak(envelope) or 1)
    plot = _shaded(times, (0, 1.05 * envelope.max()), "The Hilbert envelope and two thresholds", sounds)
    plot.y_axis("share of the mean peak")
    plot.line(times[:: hilbert.RATE // hilbert.ENVELOPE_RATE], envelope)
    for share, style in zip(shares, ("red", "green"), strict=True):
        plot.line(plot.x, (share, share), style)
    caption = (
        "The Hilbert envelope of the denoised sound. In the Hilbert-Huang method, the high threshold "
        f"(red, {shares[0]:g}) finds a sound and the low one (green, {shares[1]:g}) its edges."
    )
    return figure(plot.svg(), caption, "Envelope and thresholds")


def _modes(times: Floats, result: hilbert.HilbertHuang) -> str:
    rows = [
        (f"mode {i + 1}, {hz:.0f} Hz", mode, "blue" if kept else "grey")
        for i, (mode, hz, kept) in enumerate(zip(result.modes, result.hz, result.kept, strict=True))
    ] + [("denoised", result.denoised, "trace")]
    span, height = (times[0], times[-1]), 50 + 34 * len(rows)
    plot = Plot(span, (0.5 - len(rows), 0.5), 900, height, "The intrinsic mode functions", (104, 10, 24, 40))
    plot.x_axis("time (s)")
    for row, (name, series, style) in enumerate(rows):
        shown = series[: len(times)]
        plot.line(times, 0.47 * shown / (np.abs(shown).max() or 1) - row, style)
        plot.write(plot.left - 8, float(plot.down(-row)) + 4, name, style, "end")
    low, high = hilbert.KEPT_HZ
    caption = f"Each at its own scale. Those from {low} to {high} Hz (blue) add up to the denoised sound."
    return figure(plot.svg(), caption, "The sound split into its intrinsic modes")


def _spectrum(spectrum: Floats) -> str:
    hz, shares = (np.arange(len(spectrum)) + 0.5) * hilbert.BIN_HZ, 100 * spectrum / (spectrum.sum() or 1)
    plot = Plot((0, hilbert.RATE / 2), (0, 1.05 * shares.max()), title="The marginal Hilbert spectrum")
    plot.x_axis("frequency (Hz)")
    plot.y_axis("% of the amplitude")
    plot.area(hz, 0 * shares, shares)
    plot.line(hz, shares, "blue")
    caption = "Of the audible modes. Normal sounds lie mostly under 150 Hz; a murmur reaches higher."
    return figure(plot.svg(), caption, "Spectrum (marginal Hilbert)")


def _scatters(sounds: Sequence[HeartSound], by_hht: bool) -> str:
    cycles = [cycle for i in range(len(sounds)) if (cycle := cycle_of(sounds[i : i + 3]))]
    planes = np.hsplit(np.array([timing(cycle) for cycle in cycles], np.float32).reshape(-1, 4), 2)
    first, second = ellipses.normal_ranges("hht" if by_hht else "default")
    note = (
        "One dot for each cycle of the stretch above; red ones lie outside the ellipse, which holds four in "
        "five cycles of normal hearts."
    )
    return columns(
        _scatter(planes[0], first, "length of S1", "length of S2", "Lengths of the sounds"),
        _scatter(planes[1], second, "cycle, S1 to S1", "S1 to the end of S2", "Cycle and systole"),
    ) + paragraph(note if by_hht else f"{note} The verdict above does not rest on the ellipses.", "aside")


def _scatter(points: Samples, ellipse: ellipses.Ellipse, across: str, up: str, title: str) -> str:
    outline, inside = 1000 * ellipse.outline(), ellipse.holds(points)
    right, top = 1.1 * np.vstack((outline, 1000 * points)).max(axis=0)
    plot = Plot((0, right), (0, top), _HALF_WIDTH, 300, f"{title}, with the normal ellipse")
    plot.x_axis(f"{across} (ms)")
    plot.y_axis(f"{up} (ms)")
    plot.line(outline[:, 0], outline[:, 1], "green")
    for chosen, style in ((inside, "blue"), (~inside, "red")):
        plot.dots(1000 * points[chosen, 0], 1000 * points[chosen, 1], style, size=6)
    return figure(plot.svg(), title=title)
