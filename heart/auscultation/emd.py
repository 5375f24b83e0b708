"""Empirical mode decomposition (Huang et al. 1998): a signal as a sum of intrinsic mode functions."""

import numpy as np
from numpy.typing import ArrayLike

from ..jit import allocating, allocating_kernel, helper
from ..signal import Floats, Indices

Stretches = list[tuple[int, int]]

SD = 0.25
_MOST_SIFTS = 200
_FORCED_AFTER = 25  # sifts; where splines cross, a riding wave outlasts any number, and is pushed over zero
_OVERSHOOT = 1.5
_NEAR = 4  # extrema to each side that shape the envelopes around a riding wave
_MIRRORED = 2  # extrema reflected past each end, which keep the splines from flying off


def decompose(signal: ArrayLike, most: int = 16, sd: float = SD) -> Floats:
    """Up to `most` IMFs as rows, the fastest first, and the residue as the last row. They sum to `signal`.

    The whole candidate is sifted until that takes away less than `sd` of its energy. In a long, noisy
    signal this leaves riding waves: peaks under zero and troughs over it. Sifting goes on around those
    alone until none is left, so that extrema and zero crossings differ in number by one at most.
    """
    residue = np.array(signal, np.float64)
    if residue.ndim != 1 or not np.isfinite(residue).all():
        raise ValueError("Only one channel of finite samples can be decomposed.")
    modes: list[Floats] = []
    while len(modes) < most and _sift(mode := residue.copy(), float(sd)):
        modes.append(mode)
        residue -= mode
    return np.array([*modes, residue])


@allocating_kernel
def _sift(mode: Floats, sd: float) -> bool:
    """Turns a signal into its first IMF. False if it no longer oscillates."""
    peaks, troughs = np.empty(len(mode), np.int64), np.empty(len(mode), np.int64)
    stretches, settled = [(0, len(mode) - 1)], False
    for sifts in range(_MOST_SIFTS):
        highs, lows = _extrema(mode, stretches, peaks, troughs)
        if highs < _MIRRORED or lows < _MIRRORED:
            return sifts > 0  # also once no stretch is left to look at
        if settled:
            stretches = _sift_riding_waves(mode, peaks[:highs], troughs[:lows], sifts > _FORCED_AFTER)
        else:
            mean = _mean_envelope(mode, peaks[:highs], troughs[:lows], 0, len(mode))
            change = energy = 0.0
            for i in range(len(mode)):
                change += mean[i] * mean[i]
                energy += mode[i] * mode[i]
                mode[i] -= mean[i]
            settled = change < sd * energy
    return True


@allocating
def _sift_riding_waves(mode: Floats, peaks: Indices, troughs: Indices, by_force: bool) -> Stretches:
    """One sift around each riding wave, fading out over its neighbours. Returns where to look again."""
    stretches, k = [(0, 0)][:0], 0
    while k < max(len(peaks), len(troughs)):
        sunk = k < len(peaks) and mode[peaks[k]] <= 0
        if sunk or (k < len(troughs) and mode[troughs[k]] >= 0):
            start, stop = _around(peaks, k, 2, len(mode))
            at, near = peaks[min(k, len(peaks) - 1)], slice(max(0, k - _NEAR), k + _NEAR + 1)
            mean = _mean_envelope(mode, peaks[near], troughs[near], start, stop)
            if by_force:
                mean.fill(_OVERSHOOT * mode[peaks[k] if sunk else troughs[k]])
            for i in range(start, stop):
                rise = 2 * (i - start) / (at - start) if start > 0 else 1.0
                fall = 2 * (stop - i) / (stop - at) if stop < len(mode) else 1.0
                share = min(1.0, rise, fall)
                mode[i] -= mean[i - start] * share * share * (3 - 2 * share)
            start, stop = _around(peaks, k, 2 * _NEAR, len(mode) - 1)
            if stretches and start <= stretches[-1][1]:
                start = stretches.pop()[0]
            stretches.append((start, stop))
            k += 2
        k += 1
    return stretches


@helper
def _around(peaks: Indices, k: int, reach: int, end: int) -> tuple[int, int]:
    return peaks[k - reach] if k >= reach else 0, peaks[k + reach] if k + reach < len(peaks) else end


@allocating
def _extrema(signal: Floats, stretches: Stretches, peaks: Indices, troughs: Indices) -> tuple[int, int]:
    """How many of each were noted. A flat top counts once.

    No branch depends on the signal, since a processor cannot predict noise.
    """
    highs = lows = 0
    for first, last in stretches:
        rising = falling = False
        piece = signal[first : last + 2]
        for i in range(len(piece) - 1):
            up, down = piece[i + 1] > piece[i], piece[i + 1] < piece[i]
            peaks[highs] = troughs[lows] = first + i
            highs += rising & down
            lows += falling & up
            rising, falling = up | (rising & ~down), down | (falling & ~up)
    return highs, lows


@allocating
def _mean_envelope(signal: Floats, peaks: Indices, troughs: Indices, start: int, stop: int) -> Floats:
    """Midway between the splines through the peaks and through the troughs, from `start` to `stop`."""
    mean, last = np.zeros(stop - start), len(signal) - 1
    for extrema in (peaks, troughs):
        knots = len(extrema) + 2 * _MIRRORED
        x, y = np.empty(knots, np.int64), np.empty(knots)
        for k, at in enumerate(extrema):
            x[k + _MIRRORED], y[k + _MIRRORED] = at - start, signal[at] / 2
        for k in range(_MIRRORED):
            early, late = extrema[k], extrema[-1 - k]
            x[_MIRRORED - 1 - k], y[_MIRRORED - 1 - k] = -early - start, signal[early] / 2
            x[k - _MIRRORED], y[k - _MIRRORED] = 2 * last - late - start, signal[late] / 2
        add_spline(x, y, mean)
    return mean


@allocating_kernel
def add_spline(x: Indices, y: Floats, total: Floats) -> None:
    """Adds the natural cubic spline through the knots to the samples of `total` that lie between them."""
    knots = len(x)
    slopes, ratios, bends = np.empty(knots), np.zeros(knots), np.zeros(knots)
    for k in range(knots - 1):
        slopes[k] = (y[k + 1] - y[k]) / (x[k + 1] - x[k])
    # The bends (half the second derivatives) solve a tridiagonal system: one sweep down, one back.
    for k in range(1, knots - 1):
        before, after = x[k] - x[k - 1], x[k + 1] - x[k]
        pivot = 1 / (2 * (before + after) - before * ratios[k - 1])
        ratios[k] = after * pivot
        bends[k] = (3 * (slopes[k] - slopes[k - 1]) - before * bends[k - 1]) * pivot
    for k in range(knots - 2, -1, -1):
        bends[k] -= ratios[k] * bends[k + 1]
        width, start = x[k + 1] - x[k], max(x[k], 0)
        level, bend, twist = y[k], bends[k], (bends[k + 1] - bends[k]) / (3 * width)
        slope, skipped = slopes[k] - width * (bend + width * twist), start - x[k]
        piece = total[start : max(x[k + 1], 0)]
        for i in range(len(piece)):
            u = float(i + skipped)
            piece[i] += level + u * (slope + u * (bend + u * twist))
