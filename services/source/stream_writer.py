"""A stream as its source sees it: how far it has got, and how far its readers have."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...bus.frame import body, unpack
from ...bus.publisher import Publisher
from ...heart.signal import Chunk
from ...runtime.messages import Ack, Block, SettingsChange, Stream


class StreamWriter:
    """The journal is the record of progress: a restarted source goes on after its newest frame."""

    def __init__(self, stream: Stream, publisher: Publisher, readers: Collection[str]) -> None:
        self.stream, self._publisher = stream, publisher
        self._journal = publisher.open(stream.id)
        self._acks: dict[str, Ack | None] = dict.fromkeys(readers)
        newest = body(unpack(self._journal.last), Block) if self._journal.last else None
        self.position: int = newest.stop if newest else 0
        self.over: bool = bool(newest and newest.last)

    def send(
        self, chunk: Chunk | None, clock: float, speed: float, orders: Sequence[SettingsChange] = ()
    ) -> int:
        """Returns the block's sequence number. No chunk ends the take."""
        samples = chunk.samples if chunk else np.empty(0)
        events: list[Any] = list(chunk.events) if chunk else []
        start, stop, seq = self.position, self.position + len(samples), self._journal.next
        data = np.asarray(samples, "<f4").tobytes()
        block = Block(start, stop, self.stream.signal.rate, clock, speed, data, events, [*orders], not chunk)
        self._publisher.publish(self.stream.subject, self.stream.id, seq, block)
        self.position, self.over = stop, block.last
        return seq

    @property
    def now(self) -> float:
        """The time of the newest sample."""
        return max(self.position - 1, 0) / self.stream.signal.rate

    def update(self, ack: Ack) -> None:
        if ack.reader in self._acks:
            self._acks[ack.reader] = ack

    def behind(self, blocks: int) -> list[str]:
        """The readers that are more than so many blocks behind, or have not turned up for the first."""
        head = self._journal.next
        return [
            reader
            for reader, ack in self._acks.items()
            if (ack is None and not self.position) or head - (ack.next if ack else 0) > blocks
        ]

    @property
    def unfinished(self) -> list[str]:
        return [reader for reader, ack in self._acks.items() if not (ack and ack.done)]

    @property
    def drained(self) -> bool:
        return self.over and not self.unfinished
