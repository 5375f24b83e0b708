"""A Matplotlib figure of a signal with its findings."""

import math

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import CardiobusError
from ..formats.report.drawing import COLOURS
from ..formats.report.labels import CLASS_NAMES, CLASS_STYLES, name_of, style_of
from ..heart.signal import Floats
from ..heart.summary import Summariser
from .analysis_input import STEP_VALUES, AnalysisInput

MOST_POINTS = 200_000
"""A longer signal is drawn as the extremes of equal parts. Zooming in shows detail down to those."""

MOST_CHANNELS, MOST_MARKERS = 3, 50


def plot_findings(
    given: AnalysisInput, found: Summariser, start: float | None, duration: float | None
) -> Figure:
    start = given.start if start is None else max(start, given.start)
    end = given.end if duration is None else min(start + duration, given.end)
    if not (end - start) * given.signal.rate >= 1:
        raise CardiobusError(f"The signal runs from {given.start:g} to {given.end:g} s. Plot a part of that.")
    channels = given.signal.channels[:MOST_CHANNELS]
    figure, grid = pyplot.subplots(
        len(channels) + 1,
        squeeze=False,
        sharex=True,
        figsize=(11, 2.4 + 1.8 * len(channels)),
        layout="constrained",
    )
    *lanes, rate_axes = grid[:, 0]
    if channels:
        times, values = _thinned(given, start, end)
        for axes, channel, trace in zip(lanes, channels, values.T, strict=False):
            axes.plot(times, trace, color=COLOURS["trace"], linewidth=0.6)
            axes.set_ylabel(
                f"{channel.name} ({channel.unit})" if channel.unit else channel.name, parse_math=False
            )
    _draw_beats(lanes[:1], rate_axes, found, start, end)
    _draw_episodes([*lanes, rate_axes], found, start, end)
    rate_axes.set(xlim=(start, end), xlabel="time (s)", ylabel="rate (bpm)")
    grid[0, 0].set_title(given.name, loc="left", parse_math=False)
    handles, names = rate_axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, names, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _thinned(given: AnalysisInput, start: float, end: float) -> tuple[Floats, Floats]:
    rate = given.signal.rate
    first, stop = round(start * rate), round(end * rate)
    part = math.ceil((stop - first) / MOST_POINTS)
    size = part * max(1, STEP_VALUES // len(given.signal.channels) // part)
    pieces = []
    for chunk in given.read(size, first, stop):
        rows, edges = chunk.samples[:, :MOST_CHANNELS], np.arange(0, len(chunk.samples), part)
        extremes = [np.fmin.reduceat(rows, edges), np.fmax.reduceat(rows, edges)]
        pieces.append(np.stack(extremes, axis=1).reshape(-1, rows.shape[1]))
    values = np.concatenate(pieces).astype(float)
    return (first + np.arange(len(values)) // 2 * part) / rate, values


def _draw_beats(lanes: list[Axes], rate_axes: Axes, found: Summariser, start: float, end: float) -> None:
    times, lengths, _ = found.beats.intervals()
    labels = found.beats.labels()
    for label, name in CLASS_NAMES.items():
        if (chosen := (labels == label) & (times >= start) & (times <= end)).any():
            colour = COLOURS[CLASS_STYLES[label]]
            rate_axes.plot(
                times[chosen], 60_000 / lengths[chosen], ".", color=colour, markersize=4, label=name
            )
            for axes in lanes:
                top = np.full(chosen.sum(), 0.97)
                axes.plot(
                    times[chosen], top, "v", color=colour, markersize=4, transform=axes.get_xaxis_transform()
                )


def _draw_episodes(all_axes: list[Axes], found: Summariser, start: float, end: float) -> None:
    episodes = [each for each in found.episodes if each.t < end and each.end > start]
    markers = [each for each in found.markers if start <= each.t <= end][:MOST_MARKERS]
    for axes in all_axes:
        for label in dict.fromkeys(each.label for each in episodes):
            spans = [(each.t, each.end - each.t) for each in episodes if each.label == label]
            look = {"facecolor": COLOURS[style_of(label)], "alpha": 0.15, "label": name_of(label)}
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)  # type: ignore[arg-type]
        for marker in markers:
            axes.axvline(marker.t, color=COLOURS["green"], linewidth=1)
    for marker in markers:
        place = all_axes[-1].get_xaxis_transform()
        all_axes[-1].text(
            marker.t, 0.04, f" {marker.text}", color=COLOURS["green"], transform=place, parse_math=False
        )
