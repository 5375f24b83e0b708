"""The last seconds of a stream's ECG, from which an alert's strip is drawn."""

from collections import deque

import numpy as np

from ...formats.report.excerpt import SECONDS, Excerpt
from ...heart.events import Beat
from ...heart.signal import Signal
from ...runtime.messages import Block

KEPT_S = 2 * SECONDS
MAX_BYTES = 8 << 20
BLOCK_BYTES = 300  # What a block weighs beside its samples.


class EcgBuffer:
    """The filtered leads from shortly before `classified_until`, up to which the rhythm is known.

    So the strip is still there when the classifier has fallen behind. `beat` says which lead is in use.
    """

    def __init__(self, signal: Signal) -> None:
        self.signal = Signal(signal.rate, tuple(signal.channels[i] for i in signal.columns("ecg")))
        self.classified_until = 0.0
        self.beat: Beat | None = None
        self._blocks: deque[tuple[int, Block]] = deque()
        self._bytes = 0

    @property
    def first_seq(self) -> int:
        return self._blocks[0][0] if self._blocks else 0

    def reaches(self, t: float) -> bool:
        return bool(self._blocks) and self._blocks[-1][1].until >= t

    def add(self, seq: int, block: Block) -> None:
        self._blocks.append((seq, block))
        self._bytes += len(block.data) + BLOCK_BYTES

    def trim(self, needed: float) -> None:
        """Keep what a strip that ends at `needed`, or at `classified_until`, can show."""
        oldest = min(needed, self.classified_until) - KEPT_S
        while len(self._blocks) > 1 and (self._blocks[0][1].until < oldest or self._bytes > MAX_BYTES):
            self._bytes -= len(self._blocks.popleft()[1].data) + BLOCK_BYTES

    def excerpt(self, end: float) -> Excerpt | None:
        """The ten seconds up to `end`; None if nothing of them is here."""
        rate, leads = self.signal.rate, len(self.signal.channels)
        first = max(0, round((end - SECONDS) * rate))
        rows = np.full((round(SECONDS * rate), leads), np.nan, np.float32)
        for _, block in self._blocks:
            low, high = max(first, block.start), min(first + len(rows), block.stop)
            if low < high:
                rows[low - first : high - first] = block.samples(leads)[
                    low - block.start : high - block.start
                ]
        if not np.isfinite(rows).any():
            return None
        return Excerpt(self.signal, first / rate, rows, [self.beat] if self.beat else [])
