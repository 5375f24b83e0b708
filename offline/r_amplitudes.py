"""The height of each R peak over its baseline, measured on the raw samples as they pass."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..heart.beat_table import BeatTable
from ..heart.signal import Chunk, Floats, Signal

BASELINE_S = np.linspace(-0.3, -0.06, 15)
"""The baseline is the median of the samples at these times from the peak."""

KEPT_S = 15.0
"""No beat is found later than this."""


class RAmplitudes:
    """`beats` may grow while the chunks, which begin at sample `first`, are passing."""

    def __init__(self, signal: Signal, beats: BeatTable, first: int) -> None:
        self._rate, self._leads, self._beats = signal.rate, signal.columns("ecg"), beats
        self._recent, self._first = np.empty((0, len(self._leads)), np.float32), first
        self._values: list[Floats] = []
        self._count = 0

    def watch(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            if self._leads:
                self._measure()
                dropped = max(0, len(self._recent) - round(KEPT_S * self._rate))
                self._recent = np.concatenate([self._recent[dropped:], chunk.samples[:, self._leads]])
                self._first += dropped
            yield chunk

    def values(self) -> Floats:
        """One for each beat, in the unit of its lead. NaN without an ECG, or where samples were lost."""
        self._measure()
        return np.concatenate([*self._values, np.full(len(self._beats) - self._count, np.nan)])

    def _measure(self) -> None:
        rows = np.round(self._beats.times(self._count) * self._rate).astype(int) - self._first
        rows = rows[rows < len(self._recent)]
        if len(rows) and len(self._recent):
            leads = np.minimum(self._beats.leads(self._count)[: len(rows)], len(self._leads) - 1)
            before = np.maximum(rows[:, None] + np.round(BASELINE_S * self._rate).astype(int), 0)
            heights = self._recent[np.maximum(rows, 0), leads] - np.median(
                self._recent[before, leads[:, None]], 1
            )
            self._values.append(np.where(rows >= 0, heights, np.nan).astype(float))
            self._count += len(rows)
