"""Short stretches of a signal, with what was found in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...heart.events import Event
from ...heart.signal import Samples, Signal

SECONDS = 10.0


@dataclass
class Excerpt:
    """Some seconds of all channels, beginning at `start` seconds, with their events."""

    signal: Signal
    start: float
    samples: Samples
    events: Sequence[Event] = ()

    @property
    def times(self) -> NDArray[np.float64]:
        return self.start + np.arange(len(self.samples), dtype=np.float64) / self.signal.rate

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.signal.rate


def cut(blocks: Iterable[Samples], first: int, spans: Sequence[range], channels: int) -> list[Samples]:
    """Some ranges of rows from one pass over blocks that begin at row `first`. It stops when it has them."""
    pieces = [np.full((len(span), channels), np.nan, np.float32) for span in spans]
    last = max((span.stop for span in spans), default=0)
    for block in blocks if channels and spans else ():
        for span, piece in zip(spans, pieces, strict=True):
            low, high = max(span.start, first), min(span.stop, first + len(block))
            if low < high:
                piece[low - span.start : high - span.start] = block[low - first : high - first]
        first += len(block)
        if first >= last:
            break
    return pieces
