"""The topic `raw` of one process, which all its sources share."""

import time
from collections.abc import Mapping
from typing import Protocol

from ...bus.frame import Frame, body
from ...bus.publisher import Publisher
from ...runtime.block_span import BlockSpan
from ...runtime.manifest import Manifest
from ...runtime.messages import Acks
from ...runtime.process import Process
from .stream_writer import StreamWriter

ADVERT_S, FAST_ADVERT_S = 2.0, 0.1
JOURNAL_S = 2.0


class RawSource(Protocol):
    """What the publisher needs of a source."""

    @property
    def writers(self) -> Mapping[str, StreamWriter]: ...

    @property
    def is_waiting(self) -> bool: ...

    def on_ack(self) -> None: ...

    def forget_drained(self) -> None: ...


class RawPublisher:
    """Sends the blocks of all `sources` in one message a tick, advertises their streams and routes acks."""

    def __init__(self, process: Process) -> None:
        self._process = process
        log = process.data.state / process.name / "log"
        self.publisher = Publisher(process.link, process.name, "raw", BlockSpan, log, True, process.deliver)
        self.sources: dict[str, RawSource] = {}
        self._owners: dict[str, RawSource] = {}
        self._manifest_changed = 0
        process.on("resend", "raw", self.publisher.resend)
        process.on("ack", process.name, self._on_acks)
        process.every_in_turn(JOURNAL_S, self._write_journals)
        self._advert = process.every_in_turn(ADVERT_S, self._advertise)

    def advertise_now(self) -> None:
        self._advert.due = 0

    def _write_journals(self) -> None:
        self.publisher.end_idle_batches()
        self.publisher.write_journals()

    def _advertise(self) -> None:
        self._drop_removed_sources()
        for source in self.sources.values():
            source.forget_drained()
        self._owners = {id: source for source in self.sources.values() for id in source.writers}
        self.publisher.advertise({id: source.writers[id].stream for id, source in self._owners.items()})
        if any(source.is_waiting for source in self.sources.values()):
            self._advert.due = time.monotonic() + FAST_ADVERT_S

    def _on_acks(self, frame: Frame) -> None:
        acks: Acks = body(frame, Acks)
        has_drained = False
        for id, ack in acks.streams.items():
            if (source := self._owners.get(id)) and (writer := source.writers.get(id)):
                was_drained = writer.drained
                writer.on_ack(acks.reader, ack)
                source.on_ack()
                has_drained |= writer.drained and not was_drained
        if has_drained:
            self._process.report()

    def _drop_removed_sources(self) -> None:
        """A source that shares this process leaves it by leaving the manifest."""
        process = self._process
        if len(self.sources) == len(process.workers) == 1:
            return
        changed = Manifest.path(process.data).stat().st_mtime_ns
        if changed == self._manifest_changed:
            return
        self._manifest_changed = changed
        listed = {program.name for program in Manifest.read(process.data).held_by(process.name)}
        for name in self.sources.keys() - listed:
            for id in self.sources.pop(name).writers:
                self.publisher.forget(id)
            process.drop(name)
