"""Ten seconds of ECG on paper: 25 mm/s, and 10 mm/mV where that fits."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...heart.events import Beat, BeatClass
from ...heart.signal import Floats
from . import png
from .drawing import COLOURS, Plot
from .excerpt import SECONDS, Excerpt
from .labels import CLASS_STYLES
from .markup import clock

MM_PER_S = 25
HEIGHT_MM, STACKED_MM = 36, 30
LEAD_ORDER = ("I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")
PIXELS_PER_MM = 4
GAINS = (10, 5, 2.5, 1)
BASELINE_S = 2.0


_PAPER, _FINE, _BOLD = "#fffafa", "#f9dfe0", "#eeaeb2"
_WIDTH, _HEIGHT = int(SECONDS * MM_PER_S * PIXELS_PER_MM), HEIGHT_MM * PIXELS_PER_MM


class PaperTrace(NamedTuple):
    """A lead in millimetres above the paper's lower edge, and its name and scale in words."""

    mm: Floats
    legend: str


def strips_svg(excerpt: Excerpt, marked: tuple[float, float] | None = None, most: int | None = None) -> str:
    """One strip below the other for each lead; or for the `most` that begin with the detector's."""
    leads = sorted(excerpt.signal.columns("ecg"), key=lambda column: column != _detected_in(excerpt))[:most]
    leads.sort(key=lambda column: _customary_place(excerpt.signal.channels[column].name))
    return "".join(
        strip_svg(
            excerpt,
            marked,
            column,
            first=column == leads[0],
            height_mm=HEIGHT_MM if len(leads) == 1 else STACKED_MM,
        )
        for column in leads
    )


def _customary_place(name: str) -> int:
    name = name.upper().removeprefix("ML")
    return LEAD_ORDER.index(name) if name in LEAD_ORDER else len(LEAD_ORDER)


def strip_svg(
    excerpt: Excerpt,
    marked: tuple[float, float] | None = None,
    column: int | None = None,
    first: bool = True,
    height_mm: int = HEIGHT_MM,
) -> str:
    """One lead, with a bar under the seconds that are `marked`. The `first` has the classes above it."""
    trace, height = _trace(excerpt, column, height_mm), height_mm * PIXELS_PER_MM
    span, top = (excerpt.start, excerpt.start + SECONDS), 16 if first else 0
    plot = Plot(span, (0, height_mm), _WIDTH, top + height + 16, f"ECG, {trace.legend}", (0, top, 0, 16))
    plot.parts.append(f'<rect y="{plot.top}" width="{_WIDTH}" height="{height}" fill="{_PAPER}"/>')
    for mm, colour in ((1, _FINE), (5, _BOLD)):
        step = mm * PIXELS_PER_MM
        upright = "".join(f"M{x} {plot.top}v{height}" for x in range(0, _WIDTH + 1, step))
        level = "".join(f"M0 {plot.bottom - y}h{_WIDTH}" for y in range(0, height + 1, step))
        plot.stroke(upright + level, colour, 0.6)
    if marked:
        plot.box(*marked, 0, 1, "red", opacity=0.8)
    plot.line(excerpt.times, trace.mm)
    if not np.isfinite(trace.mm).any():
        plot.text(sum(span) / 2, height_mm / 2, "no usable signal")
    for event in excerpt.events if first else ():
        if isinstance(event, BeatClass) and span[0] + 0.05 < event.t < span[1] - 0.05:
            plot.write(float(plot.across(event.t)), 11, event.label, CLASS_STYLES[event.label])
    words = f"{trace.legend} · from {clock(excerpt.start)}" if first else trace.legend
    plot.write(0, plot.bottom + 12, words, anchor="start")
    return plot.svg()


def strip_png(excerpt: Excerpt) -> bytes:
    """The paper and the trace, 1000 pixels wide, for mail. `legend` gives the words to go with it."""
    pixels = np.full((_HEIGHT, _WIDTH, 3), _rgb(_PAPER))
    for mm, colour in ((1, _FINE), (5, _BOLD)):
        pixels[:: -mm * PIXELS_PER_MM] = pixels[:, :: mm * PIXELS_PER_MM] = _rgb(colour)
    ink = _coverage(excerpt)[..., None]
    return png.encode(np.round(pixels * (1 - ink) + _rgb(COLOURS["trace"]) * ink).astype(np.uint8))


def legend(excerpt: Excerpt) -> str:
    return _trace(excerpt).legend


def _coverage(excerpt: Excerpt, fine: int = 8, pen: int = 5) -> Floats:
    """How much of each pixel the pen covers, from `fine` upright strokes in each column."""
    if not len(excerpt.samples):
        return np.zeros((_HEIGHT, _WIDTH))
    at = excerpt.start + np.arange(_WIDTH * fine) / (_WIDTH * fine) * SECONDS
    y = np.interp(at, excerpt.times, _HEIGHT - _trace(excerpt).mm * PIXELS_PER_MM, right=np.nan)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(y, pen, "edge"), 2 * pen + 1)
    top, bottom = near.min(axis=1) - pen / fine, near.max(axis=1) + pen / fine
    rows = np.arange(_HEIGHT)[:, None]
    covered = np.nan_to_num(np.clip(np.minimum(bottom, rows + 1) - np.maximum(top, rows), 0, 1))
    return np.asarray(covered.reshape(_HEIGHT, _WIDTH, fine).mean(axis=2))


def _rgb(colour: str) -> Floats:
    return np.array(list(bytes.fromhex(colour[1:])), float)


def _detected_in(excerpt: Excerpt) -> int:
    """The column of the lead in which most of the beats were found."""
    leads = excerpt.signal.columns("ecg") or [0]
    used = Counter(event.lead for event in excerpt.events if isinstance(event, Beat))
    return leads[min(max(used, key=used.__getitem__, default=0), len(leads) - 1)]


def _trace(excerpt: Excerpt, column: int | None = None, height_mm: int = HEIGHT_MM) -> PaperTrace:
    column = _detected_in(excerpt) if column is None else column
    channel = excerpt.signal.channels[column]
    values = _without_baseline(excerpt.samples[:, column].astype(float), excerpt.signal.rate)
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0.1, 99.9]) if len(known) else (0.0, 0.0)
    room = height_mm - 2
    if channel.unit == "mV" and (high - low) * GAINS[-1] <= room:
        gain = next(gain for gain in GAINS if (high - low) * gain <= room)
        scale = f"{gain:g} mm/mV"
    else:
        gain, scale = 0.7 * room / (high - low or 1), "scaled to fit"
    return PaperTrace(
        (values - (low + high) / 2) * gain + height_mm / 2, f"{channel.name} · 25 mm/s · {scale}"
    )


def _without_baseline(values: Floats, rate: float) -> Floats:
    """Without offset and slow wander: less a line through the medians of every two seconds."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nan)
    parts = np.array_split(known, min(len(known), max(1, round(len(known) / (BASELINE_S * rate)))))
    knots = [part.mean() for part in parts], [np.median(values[part]) for part in parts]
    return np.asarray(values - np.interp(np.arange(len(values)), *knots))
