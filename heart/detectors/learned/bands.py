"""The filtered copies of the signal, the candidates in them, and the R peak of a complex."""

from typing import Any, NamedTuple

import numpy as np

from ...jit import helper
from ...signal import Samples
from ..grid import parabolic_offset

SPAN = 7
"""The band-pass takes from each tick the mean of the two that lie this far to either side."""
BAND_DELAY = SPAN + 3
BIN = 8
"""The ticks that one value of the envelope covers."""
LOOK = 16
"""A candidate is first judged this many ticks after its peak."""
AHEAD = LOOK - BAND_DELAY
"""How much of the band beyond a candidate is known by then."""

_BASE = 10
"""A peak is measured from the ticks this far to either side."""
_SIDE_LOBE = 1.45
"""A peak is no candidate if a close neighbour is this much higher."""
_FOOT_CLIMB = 6.0
"""Nor is it one if the signal then climbs this many times its height, and has not yet turned."""
_REACH = 16
"""How far before a candidate its R peak may lie."""


class Bands(NamedTuple):
    """All aligned with `trace`: a tick near the end is not yet known in the filtered ones, and is zero."""

    trace: Samples
    soft: Samples
    band: Samples
    envelope: Samples


@helper
def filter_bands(bands: Bands, smooth: Samples) -> None:
    """Fill in the filtered bands. `smooth` is room for the step between `soft` and `band`."""
    trace, soft, band, envelope = bands.trace, bands.soft, bands.band, bands.envelope
    for i in range(BIN - 1):
        envelope[i] = 0
    _three_taps(trace, 1, 0.25, 0.5, soft)
    _three_taps(soft, 2, 0.25, 0.5, smooth)
    _three_taps(smooth, SPAN, -0.5, 1.0, band)
    highest = envelope[BIN - 1 :]
    for i in range(len(highest)):
        highest[np.uint64(i)] = max(_highest_of_four(band, i), _highest_of_four(band, i + BIN // 2))


@helper
def _highest_of_four(band: Samples, start: int) -> Any:
    """Without a loop or a signed index, either of which keeps the caller's loop from being vectorised."""
    first = max(abs(band[np.uint64(start)]), abs(band[np.uint64(start + 1)]))
    return max(first, max(abs(band[np.uint64(start + 2)]), abs(band[np.uint64(start + 3)])))


@helper
def _three_taps(source: Samples, span: int, side: float, centre: float, result: Samples) -> None:
    for i in range(span):
        result[i] = result[len(result) - 1 - i] = 0
    middle, later, result = source[span:], source[2 * span :], result[span:]
    for i in range(len(later)):
        result[i] = np.float32(side) * (source[i] + later[i]) + np.float32(centre) * middle[i]


@helper
def is_candidate(soft: Samples, band: Samples, envelope: Samples, at: int) -> bool:
    """A peak of the band that is neither a side lobe, nor the foot of a wave that is still climbing."""
    height = abs(band[np.uint64(at)])
    if not abs(band[np.uint64(at - 1)]) < height >= abs(band[np.uint64(at + 1)]):
        return False
    if max(envelope[at], envelope[at + AHEAD]) >= _SIDE_LOBE * height:
        return False
    newest = at + LOOK - 1
    climb = soft[newest] - soft[at]
    return bool(abs(climb) < _FOOT_CLIMB * height or climb * (soft[newest] - soft[newest - 2]) <= 0)


@helper
def locate(bands: Bands, at: int, polarity_bias: float, sharpness_weight: float) -> tuple[float, float]:
    """How far from a candidate its R peak lies, and how upright its complex is, from -1 to 1.

    The peak is the turning point that stands out most. Where R and S are about equal, `polarity_bias` keeps
    the choice that the beats before it made. Its sharpness counts too, by `sharpness_weight`.
    """
    trace, soft, newest, weight = bands.trace, bands.soft, at + LOOK - 1, np.float32(sharpness_weight)
    up = down = at
    rise = fall = np.float32(0)
    for i in range(at - _REACH, newest - 1):
        before, here, after = soft[np.uint64(i - 1)], soft[np.uint64(i)], soft[np.uint64(i + 1)]
        stand = here + here - soft[np.uint64(i - _BASE)] - soft[np.uint64(min(i + _BASE, newest))]
        if weight:
            stand += weight * (here + here - trace[np.uint64(i - 2)] - trace[np.uint64(i + 2)])
        if (before < here) & (here >= after) & (stand > rise):
            up, rise = i, stand
        if (before > here) & (here <= after) & (-stand > fall):
            down, fall = i, -stand
    upright = (rise - fall) / (rise + fall) if rise + fall > 0 else 0.0
    top = up if upright + polarity_bias >= 0 else down
    return top - at + parabolic_offset(soft[top - 1], soft[top], soft[top + 1]), float(upright)
