"""Consecutive blocks of one topic and stream, joined into one. It can be cut again at any block."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from ..heart.events import Event
from .messages import Block, Index

MAX_BYTES = 2**16
MAX_BLOCKS = 500


class BlockSpan(Struct, array_like=True, gc=False):
    """The blocks `seq` to before `end`, as one `block`. Never changed.

    Its `clock` is the last block's, as the least delayed of them implies it.
    `sizes` holds each block's samples, and `event_seqs` the block that each event came in. A block of no
    samples carries a command or the end of the stream, and is always a span of its own.
    """

    stream: str
    seq: Index
    end: Index
    sizes: list[Index]
    block: Block
    event_seqs: list[Index]
    raw: "BlockSpan | None" = None
    """The same blocks of the topic `raw`, if they travel along. They are never journalled or batched."""

    @classmethod
    def single(cls, stream: str, seq: int, block: Block) -> Self:
        return cls(stream, seq, seq + 1, [block.stop - block.start], block, [seq] * len(block.events))

    def fits(self, channels: int, /) -> bool:
        """Whether a span from the network holds together, with so many channels."""
        block, sizes = self.block, self.sizes
        rows = block.stop - block.start
        return (
            len(block.data) == 4 * rows * channels
            and 0 < len(sizes) == self.end - self.seq
            and sum(sizes) == rows
            and len(block.events) == len(self.event_seqs)
        )

    def answer(self, data: bytes, events: list[Any], carry: bool = False) -> Self:
        """A stage's span for the same blocks. Each event goes in the block with its deciding sample."""
        old = self.block
        block = Block(old.start, old.stop, old.rate, old.clock, old.speed, data, events, old.orders, old.last)
        seqs = self._seqs_of(events) if events else []
        return type(self)(self.stream, self.seq, self.end, self.sizes, block, seqs, self if carry else None)

    def between(self, seq: int, end: int) -> Self:
        if seq <= self.seq and end >= self.end:
            return self
        seq, end = max(seq, self.seq), min(end, self.end)
        sizes = self.sizes[seq - self.seq : end - self.seq]
        start = self.block.start + sum(self.sizes[: seq - self.seq])
        seqs = [own for own in self.event_seqs if seq <= own < end]
        return type(self)(self.stream, seq, end, sizes, self._cut(start, start + sum(sizes), seq, end), seqs)

    def bodies(self) -> Iterator[Block]:
        if len(self.sizes) == 1:
            yield self.block
            return
        start = self.block.start
        for seq, size in enumerate(self.sizes, self.seq):
            yield self._cut(start, start + size, seq, seq + 1)
            start += size

    @classmethod
    def joined(cls, spans: Iterable[Self]) -> list[Self]:
        waiting, joined = list(spans), []
        while waiting:
            count = joinable(waiting)
            joined.append(cls.join(waiting[:count]))
            del waiting[:count]
        return joined

    @classmethod
    def join(cls, spans: Sequence[Self]) -> Self:
        """One span from several that are `joinable`."""
        first, last = spans[0], spans[-1]
        if first is last:
            return replace(first, raw=None) if first.raw else first
        sizes, seqs, events, parts, end = [], [], [], [], last.block
        clock, sample_s = end.clock, end.speed and 1 / end.rate / end.speed
        for span in spans:
            block = span.block
            sizes += span.sizes
            parts.append(block.data)
            if sample_s and (reckoned := block.clock + (end.stop - block.stop) * sample_s) < clock:
                clock = reckoned
            if span.event_seqs:
                seqs += span.event_seqs
                events += span.block.events
        block = Block(first.block.start, end.stop, end.rate, clock, end.speed, b"".join(parts), events)
        return cls(first.stream, first.seq, last.end, sizes, block, seqs)

    def _seqs_of(self, events: Sequence[Event]) -> list[int]:
        stops, block = list(accumulate(self.sizes[:-1])), self.block
        return [self.seq + bisect_right(stops, round(e.emitted * block.rate) - block.start) for e in events]

    def _cut(self, start: int, stop: int, seq: int, end: int) -> Block:
        """The clock of a block inside a span is reckoned back from that of the last."""
        old = self.block
        row_bytes = len(old.data) // max(old.stop - old.start, 1)
        data = old.data[(start - old.start) * row_bytes : (stop - old.start) * row_bytes]
        events = [event for event, own in zip(old.events, self.event_seqs, strict=True) if seq <= own < end]
        earlier_s = (old.stop - stop) / old.rate / old.speed if old.speed else 0.0
        return Block(start, stop, old.rate, old.clock - earlier_s, old.speed, data, events)


def joinable(spans: Iterable[BlockSpan]) -> int:
    """How many of the first spans can become one."""
    count = size = seq = end = 0
    speed = 0.0
    for span in spans:
        block = span.block
        size += len(block.data)
        if block.start == block.stop or block.last or block.orders:
            return count or 1
        if not count:
            seq, speed = span.seq, block.speed
        elif span.seq != end or block.speed != speed or size > MAX_BYTES or span.end - seq > MAX_BLOCKS:
            break
        count, end = count + 1, span.end
    return count
