"""The writer of one stream: how far its source has got, and how far its readers have."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ...bus.journal import Journal
from ...bus.publisher import Publisher
from ...heart.events import OtherBeat, in_order
from ...runtime.batching import BatchRule
from ...runtime.block_span import BlockSpan
from ...runtime.manifest import Manifest, Program
from ...runtime.messages import Ack, Block, SettingsChange, Stream
from ...runtime.service_table import SERVICES


class StreamWriter:
    """The journal is the record of progress: a restarted source goes on after its newest frame."""

    def __init__(
        self, stream: Stream, publisher: Publisher[BlockSpan], folder: Path, manifest: Manifest
    ) -> None:
        self.stream, self._publisher, bus = stream, publisher, manifest.config.bus
        self.outgoing = publisher.open(stream.id, stream.subject, Journal(folder, bus.journal_mb << 20))
        self._rate, self._batches = stream.signal.rate, BatchRule(stream, bus.block_ms)
        readers = manifest.readers_of(stream)
        self._acks: dict[str, Ack | None] = dict.fromkeys(reader.name for reader in readers)
        self._awaited = _awaited(readers, manifest.node)
        self.stages_on_demand = [each.name for each in readers if SERVICES[each.service].channel]
        self._slowest = self.outgoing.journal.keep_from = 0
        self._is_of_earlier_run = stream.run != manifest.run
        self.other_beats: list[OtherBeat] = []
        newest = publisher.newest(stream.id)
        self.position: int = newest.block.stop if newest else 0
        self.over: bool = bool(newest and newest.block.last)

    def send(
        self,
        rows: int,
        data: bytes,
        events: Sequence[Any],
        clock: float,
        speed: float,
        orders: Sequence[SettingsChange] = (),
        last: bool = False,
    ) -> int:
        """Returns the block's sequence number."""
        start, seq = self.position, self.outgoing.next
        if self.other_beats and rows:
            events = in_order([*events, *self._due_beats((start + rows - 1) / self._rate)])
        block = Block(start, start + rows, self._rate, clock, speed, data, [*events], [*orders], last)
        self._publisher.publish(BlockSpan.single(self.stream.id, seq, block), self._batches.ends_with(block))
        self.position, self.over = start + rows, last
        return seq

    def _due_beats(self, now: float) -> list[OtherBeat]:
        """Another sensor's beat waits until our own samples have reached its time."""
        due = [replace(beat, decided=now) for beat in self.other_beats if beat.t <= now]
        self.other_beats[:] = [beat for beat in self.other_beats if beat.t > now]
        return due

    @property
    def now(self) -> float:
        """The time of the newest sample."""
        return max(self.position - 1, 0) / self._rate

    def on_ack(self, reader: str, ack: Ack) -> None:
        if reader in self._acks:
            # A power cut can take frames that a reader has had. It would wait for the end for ever.
            is_past_end = self._is_of_earlier_run and self.over and ack.next >= self.outgoing.next
            self._acks[reader] = replace(ack, done=True) if is_past_end else ack
            needs = [
                each.needed_from if each else 0 for each in self._acks.values() if not (each and each.done)
            ]
            self.outgoing.journal.keep_from = min(needs, default=self.outgoing.next)
            self._awaited.discard(reader)
            self._slowest = min(each.next if each else 0 for each in self._acks.values())

    def behind(self, blocks: int) -> list[str]:
        """The readers that the first block waits for, or that are more than so many blocks behind."""
        if self._awaited and not self.position:
            return sorted(self._awaited)
        oldest = self.outgoing.next - blocks
        if self._slowest >= oldest:
            return []
        return [reader for reader, ack in self._acks.items() if (ack.next if ack else 0) < oldest]

    @property
    def unfinished(self) -> list[str]:
        return [reader for reader, ack in self._acks.items() if not (ack and ack.done)]

    @property
    def drained(self) -> bool:
        return self.over and not self.unfinished


def _awaited(readers: Collection[Program], here: str) -> set[str]:
    """Those on the way to the first sound. Another node may be off, and catches up from the journal."""
    return {each.name for each in readers if SERVICES[each.service].on_beat_path and each.node == here}
