"""Where an original lies in a capture of it, made on another clock, at any gain and either polarity."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ..signal import Floats

BAND_HZ = (5.0, 35.0)  # the QRS complexes, clear of what coupling bends and of the mains
WINDOW_S = 5.0
SHORTEST_S = 3.0
SEARCHES, REFINEMENTS = 16, 64
LEAST_CORRELATION = 0.6
MOST_DRIFT = 0.01
AGREE_S = 0.03
LEAD_IN_S = 120.0


class Alignment(NamedTuple):
    """Sample `i` of the original lies at `offset + pace * i` in the capture."""

    offset: float
    pace: float

    def place(self, samples: Floats) -> Floats:
        return self.offset + self.pace * samples


def in_band(values: Floats, rate: float) -> Floats:
    sections = signal.butter(2, (BAND_HZ[0], min(BAND_HZ[1], 0.45 * rate)), "bandpass", fs=rate, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0))


def align(original: Floats, capture: Floats, rate: float) -> Alignment | None:
    """Both are one lead, `in_band`, at the same nominal rate. None where they have nothing in common."""
    capture = capture[: 2 * len(original) + round(LEAD_IN_S * rate)]  # of a loop, one whole lap is enough
    width = min(round(WINDOW_S * rate), len(original) // 3, len(capture) // 3)
    if len(capture) < len(original):
        pairs = _search(capture, original, width)[:, ::-1]
    else:
        pairs = _search(original, capture, width)
    found = _consensus(pairs, AGREE_S * rate)
    for _ in range(2):
        if found is not None:
            found = _refined(original, capture, found, width, round(2 * AGREE_S * rate))
    return found


def _best_match(piece: Floats, whole: Floats) -> tuple[float, float]:
    """Where the piece starts in the whole, between samples, and the size of their correlation there."""
    energy = np.concatenate([[0], np.cumsum(whole**2)])
    energy = energy[len(piece) :] - energy[: -len(piece)]
    scale = np.sqrt(np.maximum(energy, 1e-6 * energy.max()) * np.sum(piece**2))
    if not scale.all():
        return 0.0, 0.0
    correlation = np.abs(signal.oaconvolve(whole, piece[::-1], "valid")) / scale
    peak = int(np.argmax(correlation))
    if not 0 < peak < len(correlation) - 1:
        return float(peak), float(correlation[peak])
    before, top, after = correlation[peak - 1 : peak + 2]
    return peak + (after - before) / (2 * (2 * top - before - after) or 1.0), float(top)


def _search(shorter: Floats, longer: Floats, width: int) -> Floats:
    """The middles of pieces of the shorter, and where each fits best in the longer."""
    pairs = []
    for start in np.linspace(0, len(shorter) - width, SEARCHES).astype(int):
        place, correlation = _best_match(shorter[start : start + width], longer)
        if correlation >= LEAST_CORRELATION:
            pairs.append((start + width / 2, place + width / 2))
    return np.array(pairs).reshape(-1, 2)


def _consensus(pairs: Floats, tolerance: float) -> Alignment | None:
    """The line through most pairs. One heartbeat is much like another, so some pieces fit elsewhere."""
    best, most = None, 2
    for i, (x, y) in enumerate(pairs):
        for later_x, later_y in pairs[i + 1 :]:
            pace = (later_y - y) / (later_x - x or 1.0)
            line = Alignment(y - pace * x, pace)
            agreeing = int(np.sum(np.abs(line.place(pairs[:, 0]) - pairs[:, 1]) < tolerance))
            if abs(pace - 1) <= MOST_DRIFT and agreeing > most:
                best, most = line, agreeing
    return best


def _refined(original: Floats, capture: Floats, line: Alignment, width: int, slack: int) -> Alignment | None:
    """Measure what is left of the delay all along the overlap, and fit the line again."""
    first = max(0.0, (slack - line.offset) / line.pace)
    last = min(len(original), (len(capture) - 1 - slack - line.offset) / line.pace) - width
    pairs = []
    for start in np.linspace(first, last, REFINEMENTS if last > first else 0).astype(int):
        places = line.place(np.arange(start - slack, start + width + slack, dtype=np.float64))
        low = max(int(places[0]), 0)
        near = capture[low : int(places[-1]) + 2]
        straightened = np.interp(places - low, np.arange(len(near)), near)
        place, correlation = _best_match(original[start : start + width], straightened)
        if correlation >= LEAST_CORRELATION:
            pairs.append((start + width / 2, place - slack))
    if len(pairs) < REFINEMENTS / 4:
        return None
    middles, delays = np.array(pairs).T
    kept = np.ones(len(middles), bool)
    for _ in range(3):
        slope, intercept = np.polyfit(middles[kept], delays[kept], 1)
        errors = np.abs(delays - slope * middles - intercept)
        kept = errors <= 4 * np.median(errors) + 1e-3
    return Alignment(float(line.offset + line.pace * intercept), float(line.pace * (1 + slope)))
