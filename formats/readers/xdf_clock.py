"""From the clock of an XDF stream's sender to the recorder's, as `pyxdf` synchronises them."""

from collections.abc import Sequence

import numpy as np

from .common.contents import Values

RESET_S = 1.0
OUTLIER_S = 1e-4
SLACK_S = 10.0  # Offsets are measured every 5 s, so stamps lie a little beyond them.


class XdfClock:
    """A robust line through the measured offsets, and a new one after each reset of the sender's clock."""

    def __init__(self, offsets: Sequence[tuple[float, float]]) -> None:
        """`offsets` are pairs of the sender's time and what to add to it, in the file's order."""
        pairs = np.array(offsets or [(0.0, 0.0)])
        self._times, values = np.nan_to_num(pairs, posinf=0, neginf=0).T
        steps, jumps = np.diff(self._times), np.abs(np.diff(values))
        irregular = np.abs(steps - (np.median(steps) if len(steps) > 2 else 0)) > jumps / 2
        resets = (steps < 0) | (jumps > RESET_S) & irregular
        self._segment = np.concatenate([[0], np.cumsum(resets)])
        parts = np.split(np.column_stack([self._times, values]), np.flatnonzero(resets) + 1)
        self._lines = np.array([_line(*part.T) for part in parts])
        self._spans = np.array([(part[0, 0] - SLACK_S, part[-1, 0] + SLACK_S) for part in parts])

    def corrected(self, stamps: Values, offsets_before: int) -> Values:
        """Stamps that stand in the file after so many offsets."""
        centre, offset, slope = self._lines[self._segments(stamps, offsets_before)].T
        return np.asarray(stamps + offset + slope * (stamps - centre))

    def _segments(self, stamps: Values, offsets_before: int) -> Values:
        """That of the nearer offset beside them in the file; failing that, the nearest in time."""
        if len(self._lines) == 1:
            return np.zeros(len(stamps), int)
        beside = np.clip([offsets_before - 1, offsets_before], 0, len(self._times) - 1)
        segments = self._segment[beside[np.abs(stamps[:, None] - self._times[beside]).argmin(axis=1)]]
        low, high = self._spans[segments].T
        for i in np.flatnonzero((stamps < low) | (stamps > high)):
            segments[i] = np.maximum(self._spans[:, 0] - stamps[i], stamps[i] - self._spans[:, 1]).argmin()
        return np.asarray(segments)


def _line(times: Values, values: Values) -> tuple[float, float, float]:
    """The middle time, the offset there and its slope, by Huber's loss."""
    centre = float(times.mean())
    offset, slope = float(np.median(values)), 0.0
    for _ in range(30 if np.ptp(times) > 0 else 0):
        errors = np.abs(values - offset - slope * (times - centre))
        weights = OUTLIER_S / np.maximum(errors, OUTLIER_S)
        t, value = (np.average(each, weights=weights) for each in (times - centre, values))
        spread = times - centre - t
        slope = float(np.sum(weights * spread * (values - value)) / np.sum(weights * spread**2))
        offset = float(value - slope * t)
    return centre, offset, slope
