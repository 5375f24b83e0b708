"""Smoothing of a slow channel, such as a pulse or a breathing belt. It does without numba."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..signal import Floats, Samples


class Smoother:
    """Averages one channel down to about `target` ticks a second, and correlates the ticks with `taps`.

    A lost sample repeats the one before. Every sum has a fixed order, so block size changes nothing.
    """

    def __init__(self, rate: float, target: float, start: int) -> None:
        self._sample_rate, self._start = rate, start
        self._group = max(1, round(rate / target))
        self.rate = rate / self._group
        self.count = 0
        self._taps = np.ones(1)
        self._rest, self._tail = np.empty(0), np.empty(0)
        self._zero: float | None = None
        self._held = 0.0

    def use_window(self, half_s: float, slope: bool = False) -> None:
        """Smooth over `half_s` to either side. With `slope`, give the slope in place of the level."""
        half = max(1, round(half_s * self.rate))
        places = np.arange(-half, half + 1) / (half + 1)
        window = np.cos(np.pi * places / 2)
        taps = window * (np.sin(np.pi * places) if slope else window)
        self._taps, self._tail = taps / np.abs(taps).sum(), np.zeros(2 * half)

    def push(self, samples: Samples) -> Floats:
        """The ticks that these samples complete."""
        values = np.concatenate([self._rest, self._bridged(samples.astype(float))])
        whole = len(values) // self._group * self._group
        self._rest = values[whole:]
        if not whole:
            return values[:0]
        ticks = np.concatenate([self._tail, values[:whole].reshape(-1, self._group).sum(axis=1)])
        self._tail = ticks[whole // self._group :]
        self.count += whole // self._group
        smoothed: Floats = (sliding_window_view(ticks, len(self._taps)) * self._taps).sum(axis=1)
        return smoothed / self._group

    def time(self, tick: float) -> float:
        """The moment that a tick describes."""
        middle = (tick - len(self._taps) // 2 + 0.5) * self._group - 0.5
        return (self._start + max(middle, 0.0)) / self._sample_rate

    def decided(self, tick: int) -> float:
        """The time of the sample that completes a tick."""
        return (self._start + (tick + 1) * self._group - 1) / self._sample_rate

    def _bridged(self, values: Floats) -> Floats:
        """Counted from the first sample, so that the channel's offset is no step."""
        known = np.isfinite(values)
        if self._zero is None and known.any():
            self._zero = float(values[known.argmax()])
        values -= self._zero or 0.0
        if not known.all():
            latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), -1))
            values = np.where(latest < 0, self._held, values[latest])
        self._held = float(values[-1]) if len(values) else self._held
        return values
