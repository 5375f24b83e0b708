"""SVG charts. Coordinates are the data's, and a figure's size never depends on its data's."""

import base64
import math
from collections.abc import Callable, Iterable
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from ...heart.signal import Floats
from . import png

COLOURS = {
    "trace": "#17202a",
    "label": "#566270",
    "blue": "#1f62b5",
    "red": "#c62f3a",
    "amber": "#c27800",
    "green": "#1d8060",
    "violet": "#7a4bb5",
    "grey": "#7d8793",
}
_RULE = "#e2e6eb"
_PALE = 0.18
_HEAT = np.array([(255, 255, 255), (190, 214, 240), (31, 98, 181), (122, 30, 110), (40, 5, 30)])
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)

Range = tuple[float, float]


class Plot:
    """One chart. `margins` are left, top, right and bottom. What is drawn later lies on top."""

    def __init__(
        self,
        x: Range,
        y: Range,
        width: float = 900,
        height: float = 200,
        title: str = "",
        margins: tuple[float, float, float, float] = (56, 10, 24, 40),
    ) -> None:
        self.x, self.y, self.width, self.height, self.title = _open(x), _open(y), width, height, title
        self.left, self.top = margins[:2]
        self.right, self.bottom = width - margins[2], height - margins[3]
        self.parts: list[str] = []

    def across(self, xs: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(xs, float), self.x, (self.left, self.right)))

    def down(self, ys: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(ys, float), self.y, (self.bottom, self.top)))

    def x_axis(
        self, label: str, format: Callable[[float], str] | None = None, at: Iterable[float] | None = None
    ) -> None:
        for value in ticks(self.x, (self.right - self.left) / 80) if at is None else at:
            x = float(self.across(value))
            self.stroke(f"M{x:.1f} {self.top}V{self.bottom + 4}", _RULE)
            self.write(x, self.bottom + 17, format(value) if format else f"{value:g}")
        self.write((self.left + self.right) / 2, self.bottom + 34, label)

    def y_axis(self, label: str) -> None:
        for value in ticks(self.y, (self.bottom - self.top) / 45):
            y = float(self.down(value))
            self.stroke(f"M{self.left - 4} {y:.1f}H{self.right}", _RULE)
            self.write(self.left - 8, y + 4, f"{value:g}", anchor="end")
        self.parts.append('<g transform="rotate(-90)">')
        self.write(-(self.top + self.bottom) / 2, self.left - 44, label)
        self.parts.append("</g>")

    def line(self, xs: ArrayLike, ys: ArrayLike, style: str = "trace") -> None:
        """NaN breaks the line. Of a long series, the extremes in each column of the figure are kept."""
        x, y = _thinned(self.across(xs), self.down(ys), int(self.right - self.left))
        path = "".join(f"M{_points(x[run], y[run])}h0" for run in _runs(y))
        self.stroke(path, COLOURS[style], 1.2)

    def area(self, xs: ArrayLike, lows: ArrayLike, highs: ArrayLike, style: str = "blue") -> None:
        x, low, high = self.across(xs), self.down(lows), self.down(highs)
        self._fill(
            "".join(
                f"M{_points(x[run], high[run])} {_points(x[run][::-1], low[run][::-1])}z"
                for run in _runs(low + high)
            ),
            style,
            _PALE,
        )

    def dots(self, xs: ArrayLike, ys: ArrayLike, style: str = "blue", size: float = 3) -> None:
        """Dots that would hide each other are drawn once."""
        spots = self.across(xs) + 1j * self.down(ys)
        grid = 1 if spots.size < 5000 else 2
        spots = np.unique(np.round(spots[np.isfinite(spots)] / grid) * grid)
        self.stroke("".join(f"M{s.real:.0f} {s.imag:.0f}h0" for s in spots.tolist()), COLOURS[style], size)

    def band(self, x0: ArrayLike, x1: ArrayLike, style: str = "grey") -> None:
        self.box(x0, x1, *self.y, style)

    def box(
        self, x0: ArrayLike, x1: ArrayLike, y0: float, y1: float, style: str = "blue", opacity: float = _PALE
    ) -> None:
        """One box, or a row of them. Boxes that touch are merged, and none is too thin to see."""
        merged: list[list[float]] = []
        for left, right in sorted(np.column_stack([self.across(x0), self.across(x1)]).tolist()):
            if merged and left <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], right)
            else:
                merged.append([left, max(right, left + 1)])
        low, high = self.down([y0, y1])
        path = "".join(f"M{left:.1f} {low:.1f}V{high:.1f}H{right:.1f}V{low:.1f}z" for left, right in merged)
        self._fill(path, style, opacity)

    def text(self, x: float, y: float, text: str, style: str = "label", anchor: str = "middle") -> None:
        self.write(float(self.across(x)), float(self.down(y)), text, style, anchor)

    def image(self, values: ArrayLike) -> None:
        """A heat map of values from 0 to 1 over the whole plot, with row 0 at the bottom."""
        levels, stops = np.nan_to_num(np.asarray(values, float))[::-1], np.linspace(0, 1, len(_HEAT))
        pixels = np.stack([np.interp(levels, stops, part) for part in _HEAT.T], axis=-1)
        data = base64.b64encode(png.encode(pixels.astype(np.uint8))).decode()
        self.parts.append(
            f'<image x="{self.left}" y="{self.top}" width="{self.right - self.left}" '
            f'height="{self.bottom - self.top}" preserveAspectRatio="none" '
            f'href="data:image/png;base64,{data}"/>'
        )

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width:g} {self.height:g}" '
            f'role="img" aria-label="{escape(self.title)}" font-family="system-ui,sans-serif" font-size="12" '
            f'stroke-linecap="round" stroke-linejoin="round">{"".join(self.parts)}</svg>'
        )

    # These take the figure's own coordinates.

    def stroke(self, path: str, colour: str, width: float = 1) -> None:
        if path:
            self.parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}"/>')

    def write(self, x: float, y: float, text: str, style: str = "label", anchor: str = "middle") -> None:
        look = f'fill="{COLOURS[style]}" text-anchor="{anchor}"'
        self.parts.append(f'<text x="{x:.1f}" y="{y:.1f}" {look}>{escape(text)}</text>')

    def _fill(self, path: str, style: str, opacity: float) -> None:
        if path:
            self.parts.append(f'<path d="{path}" fill="{COLOURS[style]}" fill-opacity="{opacity:.2f}"/>')


def ticks(span: Range, count: float, clock: bool = False) -> list[float]:
    """About `count` round values within a range; with `clock`, round as seconds, minutes and hours."""
    rough = (span[1] - span[0]) / max(count, 2)
    decade = 10.0 ** math.floor(math.log10(rough))
    steps = [factor * decade for factor in (1, 2, 5, 10)]
    if clock:
        steps = [*_CLOCK_STEPS, math.ceil(rough / _CLOCK_STEPS[-1]) * _CLOCK_STEPS[-1]]
    step = next(step for step in steps if step >= 0.8 * rough)
    return [round(i * step, 12) for i in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def _open(span: Range) -> Range:
    low, high = map(float, span)
    if not math.isfinite(high - low):
        return 0.0, 1.0
    return (low, high) if high > low else (low - 0.5, low + 0.5)


def _runs(values: Floats) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _thinned(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    if len(x) <= 4 * columns:
        return x, y
    size = math.ceil(len(x) / (1.5 * columns))
    groups = np.pad(y, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
    lowest = np.nan_to_num(groups, nan=np.inf).argmin(axis=1)
    highest = np.nan_to_num(groups, nan=-np.inf).argmax(axis=1)
    kept = np.unique(np.column_stack([lowest, highest]) + size * np.arange(len(groups))[:, None])
    return x[kept], y[kept]


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
