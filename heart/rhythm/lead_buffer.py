"""The last seconds of each lead, at one rate whatever the sensor's."""

import numpy as np

from ..resampling.linear import LinearResampler
from ..signal import Samples

RATE = 200
SPAN = 8 * RATE
"""The samples of a `recent` wave."""


class LeadBuffer:
    """Resamples blocks only when they are asked for, which most live steps do not do."""

    def __init__(self, rate: float, leads: int, start: int) -> None:
        self._rate, self._start = rate, start
        self._resamplers = [LinearResampler(rate, RATE) for _ in range(leads)]
        self._blocks: list[Samples] = []
        self._waves = np.zeros((leads, SPAN), np.float32)
        self._made = 0

    def extend(self, samples: Samples) -> None:
        if len(samples):
            self._blocks.append(samples)

    def recent(self, now: float) -> Samples:
        """A row per lead whose last sample lies at `now`, which must be within the latest block."""
        count = self._resamplers[0].count_at(round(now * self._rate) - self._start)
        if count > self._made and self._blocks:
            self.resample()
        stop = self._waves.shape[1] - (self._made - count)
        return self._waves[:, stop - SPAN : stop]

    def resample(self) -> Samples:
        """Take in the waiting blocks, and return them resampled."""
        columns, self._blocks = np.concatenate(self._blocks, dtype=np.float32).T, []
        pairs = zip(self._resamplers, columns, strict=True)
        fresh = np.array([resampler.push(np.ascontiguousarray(column))[0] for resampler, column in pairs])
        self._waves = np.concatenate((self._waves[:, -SPAN:], fresh), axis=1)
        self._made += fresh.shape[1]
        return fresh

    def forget(self) -> None:
        """Drop what nobody can ask for once the latest block is dealt with."""
        if self._waves.shape[1] > 2 * SPAN:
            self._waves = self._waves[:, -SPAN:].copy()
