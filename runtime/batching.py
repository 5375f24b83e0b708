"""When a publisher ends a stream's batch, and sends it to the readers that do not need each tick."""

from collections.abc import Iterable

from ..heart.events import Battery, Event, Quality, Sync
from .messages import Block, Stream

BATCH_S, LARGE_LAB_BATCH_S = 0.4, 1.0
LARGE_LAB = 12
"""From so many sources up, findings may wait longer for their batch: its cost grows with the subjects."""
MAX_FAST_BATCH_BLOCKS = 20
"""Well under what a fast file may be ahead of its readers, or each would wait for the other."""

_GROUPS = 4
_ROUTINE = {Quality, Sync, Battery}


def batch_s(sources: int) -> float:
    return LARGE_LAB_BATCH_S if sources >= LARGE_LAB else BATCH_S


def has_news(events: Iterable[Event]) -> bool:
    """Whether there is an event that readers should get at once."""
    return any(type(event) not in _ROUTINE for event in events)


class BatchRule:
    """A batch ends on news, and at fixed times of the signal.

    These are the same in every topic of a stream, so a stage that joins topics steps once for each. The
    streams take turns in a few groups, so that the work of many subjects is spread out, in few messages.
    """

    def __init__(self, stream: Stream, block_ms: float) -> None:
        self._next_end, self._speed = 0.0, 1.0
        self._samples = stream.signal.rate * stream.batch_s
        self._fast_samples = stream.signal.rate * min(stream.batch_s, MAX_FAST_BATCH_BLOCKS * block_ms / 1000)
        self._shift = int(stream.stagger * _GROUPS) / _GROUPS

    def ends_with(self, block: Block) -> bool:
        if block.stop >= self._next_end or block.speed != self._speed:
            self._speed = block.speed
            length = block.speed * (self._samples if block.speed == 1 else self._fast_samples)
            self._next_end = length and (int(block.stop / length + self._shift) + 1 - self._shift) * length
            return True
        return block.start == block.stop or bool(block.events and has_news(block.events))
