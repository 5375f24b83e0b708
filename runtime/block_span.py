"""Consecutive blocks of one topic and stream, joined into one. It can be cut again at any block."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from ..heart.events import Event
from .messages import Block, Index

MAX_BYTES = 2**16
MAX_BLOCKS = 500
_CLOSED = -1
"""In place of the sequence number that could be joined on next."""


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
    def joiner(cls) -> "SpanJoiner":
        return SpanJoiner()

    @classmethod
    def joined(cls, spans: Iterable["BlockSpan"]) -> list["BlockSpan"]:
        joiner = SpanJoiner()
        for span in spans:
            joiner.add(span)
        return joiner.take()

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


@dataclass(slots=True)
class SpanJoiner:
    """Joins spans as they come, into as few as can hold them.

    It copies from a span and lets it go. Kept for a second, those of a lab would crowd the processor's cache.
    """

    _done: list[BlockSpan] = field(default_factory=list)
    _first: BlockSpan | None = None
    _end: int = _CLOSED
    _clock: float = 0.0
    _speed: float = 0.0
    _sample_s: float = 0.0
    _sizes: list[int] = field(default_factory=list)
    _data: bytearray = field(default_factory=bytearray)
    _with_events: list[BlockSpan] = field(default_factory=list)

    def add(self, span: BlockSpan) -> None:
        block = span.block
        rows = block.stop - block.start
        if not rows or block.last or block.orders:
            self._begin(span, _CLOSED)
        elif (
            span.seq != self._end
            or block.speed != self._speed
            or len(self._sizes) + span.end - span.seq > MAX_BLOCKS
            or len(self._data) + len(block.data) > MAX_BYTES
        ):
            self._begin(span, span.end)
        else:
            reckoned = self._clock + rows * self._sample_s
            self._clock = reckoned if reckoned < block.clock and self._speed else block.clock
            self._end = span.end
            self._sizes += span.sizes
            self._data += block.data
            if span.event_seqs:
                self._with_events.append(span)

    @property
    def spans(self) -> list[BlockSpan]:
        return [*self._done, self._open(self._first)] if self._first else []

    def take(self) -> list[BlockSpan]:
        """The spans so far. The next that is added begins anew."""
        spans, self._done, self._first, self._end = self.spans, [], None, _CLOSED
        return spans

    def _begin(self, span: BlockSpan, end: int) -> None:
        if self._first:
            self._done.append(self._open(self._first))
        block = span.block
        self._first, self._end, self._clock, self._speed = span, end, block.clock, block.speed
        self._sample_s = block.speed and 1 / block.rate / block.speed
        self._sizes[:], self._data[:], self._with_events[:] = span.sizes, block.data, [span]

    def _open(self, first: BlockSpan) -> BlockSpan:
        if self._end <= first.end:
            return replace(first, raw=None) if first.raw else first
        events = [event for span in self._with_events for event in span.block.events]
        seqs = [seq for span in self._with_events for seq in span.event_seqs]
        start, rate = first.block.start, first.block.rate
        block = Block(
            start, start + sum(self._sizes), rate, self._clock, self._speed, bytes(self._data), events
        )
        return BlockSpan(first.stream, first.seq, self._end, self._sizes.copy(), block, seqs)
