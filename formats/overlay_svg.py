"""An ECG and its captured copy drawn over each other, as SVG."""

from pathlib import Path

import numpy as np

from ..atomic import replacing
from ..heart.signal import Floats
from .report.drawing import Plot

WIDTH, HEIGHT = 1000, 250
STRIP_S = 6.0
MARGINS = (56, 30, 24, 40)


def write_overlay(path: Path, start: float, rate: float, original: Floats, copy: Floats) -> None:
    """A typical stretch, the worst one, and the difference all along."""
    rows = min(round(STRIP_S * rate), len(original))
    t, difference = start + np.arange(len(original)) / rate, copy - original
    ranked = np.argsort(difference[: len(t) - len(t) % rows].reshape(-1, rows).std(axis=1))
    plots = []
    for title, strip in (("A typical stretch", ranked[len(ranked) // 2]), ("The worst stretch", ranked[-1])):
        part = slice(strip * rows, (strip + 1) * rows)
        lines = {"trace": original[part], "red": copy[part]}
        plots.append(_plot(f"{title}: the original in black, the capture in red", "mV", t[part], lines))
    plots.append(_plot("The capture less the original", "µV", t, {"blue": 1000 * difference}))
    stacked = "".join(f'<svg y="{i * HEIGHT}" height="{HEIGHT}">{plot}</svg>' for i, plot in enumerate(plots))
    with replacing(path) as temporary:
        temporary.write_text(
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {len(plots) * HEIGHT}">'
            f'<rect width="100%" height="100%" fill="white"/>{stacked}</svg>\n',
            "utf-8",
        )


def _plot(title: str, unit: str, t: Floats, lines: dict[str, Floats]) -> str:
    low, high = min(map(np.min, lines.values())), max(map(np.max, lines.values()))
    room = (high - low) / 20
    plot = Plot((t[0], t[-1]), (low - room, high + room), WIDTH, HEIGHT, title, MARGINS)
    plot.x_axis("seconds into the original")
    plot.y_axis(unit)
    plot.write(MARGINS[0], 18, title, anchor="start")
    for style, values in lines.items():
        plot.line(t, values, style)
    return plot.svg()
