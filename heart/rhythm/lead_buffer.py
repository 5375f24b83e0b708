"""The last seconds of each lead, at one rate whatever the sensor's."""

import math

import numpy as np

from ..jit import kernel
from ..signal import Samples

RATE = 200
SPAN = 8 * RATE
"""The samples of a `recent` wave."""


class LeadBuffer:
    """Resamples blocks only when they are asked for, which most live steps do not do."""

    def __init__(self, rate: float, leads: int, start: int) -> None:
        self._rate = rate
        self._blocks = [np.zeros((self._averaged + 1, leads), np.float32)]
        self._received = start
        self._waves = np.zeros((leads, SPAN), np.float32)
        self._made = self._count(start - 1)

    def extend(self, samples: Samples) -> None:
        self._blocks.append(samples)
        self._received += len(samples)

    def recent(self, now: float) -> Samples:
        """A row per lead whose last sample lies at `now`, which must be within the latest block."""
        count = self._count(round(now * self._rate))
        if count > self._made:
            self._catch_up()
        stop = self._waves.shape[1] - (self._made - count)
        return self._waves[:, stop - SPAN : stop]

    def resampled(self) -> Samples:
        """All that has come since the last look, after the `SPAN` samples before it."""
        self._catch_up()
        return self._waves

    def forget(self) -> None:
        """Drop what nobody can ask for once the latest block is dealt with."""
        if self._waves.shape[1] > 2 * SPAN:
            self._waves = self._waves[:, -SPAN:].copy()

    @property
    def _averaged(self) -> int:
        return max(round(self._rate / RATE), 1)

    def _count(self, sample: int) -> int:
        return math.floor(sample * RATE / self._rate) + 1

    def _catch_up(self) -> None:
        samples = np.ascontiguousarray(np.concatenate(self._blocks, dtype=np.float32))
        count = self._count(self._received - 1)
        waves = np.empty((len(self._waves), SPAN + count - self._made), np.float32)
        waves[:, :SPAN] = self._waves[:, -SPAN:]
        first = self._received - len(samples)
        _resample(samples, first, self._rate / RATE, self._averaged, self._made, waves)
        self._waves, self._made = waves, count
        self._blocks = [samples[-self._averaged - 1 :].copy()]


@kernel
def _resample(samples: Samples, first: int, stride: float, averaged: int, made: int, waves: Samples) -> None:
    """Fill `waves` after SPAN with interpolated short means. A lost sample repeats the one before it."""
    for lead in range(samples.shape[1]):
        for i in range(1, len(samples)):
            if not math.isfinite(samples[i, lead]):
                samples[i, lead] = samples[i - 1, lead]
        for j in range(waves.shape[1] - SPAN):
            position = (made + j) * stride
            whole = math.floor(position)
            part, i = position - whole, whole - first
            total = part * samples[i, lead] + (1 - part) * samples[i - averaged, lead]
            for k in range(1, averaged):
                total += samples[i - k, lead]
            waves[lead, SPAN + j] = total / averaged
