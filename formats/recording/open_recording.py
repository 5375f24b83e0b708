"""A recording under way: it takes each topic's numbered blocks once, and buffers while the disk fails."""

from collections.abc import Collection, Sequence
from pathlib import Path

from msgspec.structs import replace

from ...heart.events import Event, Gap
from ...heart.signal import Samples
from .folder import file_name, find
from .header import Header, UnreadableRecording
from .writer import Writer

FLUSH_BYTES = 256 << 10
MAX_WAITING_BYTES = 2 << 20


class OpenRecording:
    """The blocks from `header.since` to before `until`. Blocks of one number cover the same samples.

    While it cannot write, it holds MAX_WAITING_BYTES; what comes after that is lost, and noted as a gap.
    """

    def __init__(self, folder: Path, header: Header, topics: Collection[str], until: int | None) -> None:
        self.folder, self.header, self.until = folder, header, until
        self.writer: Writer | None = None
        if path := find(folder, header):
            try:
                self.writer = Writer(path, wait=True)
            except UnreadableRecording:
                path.rename(path.with_suffix(".damaged"))
        stored = self.writer.cursors if self.writer else {}
        self.cursors = {topic: stored.get(topic, header.since) for topic in topics}
        # The rows before `_stored` are in the file or waiting for it, or have been counted as lost.
        self._stored = self.writer.stop if self.writer else None if header.since else 0
        self._offered = 0

    @property
    def complete(self) -> bool:
        return self.until is not None and min(self.cursors.values()) >= self.until

    @property
    def due(self) -> bool:
        """Whether so much has gathered that the next flush should not wait for its time."""
        return self.writer is not None and self.writer.waiting_bytes > FLUSH_BYTES

    def admits(self, topic: str, seq: int, end: int | None = None) -> range:
        """Those of the blocks `seq` to before `end` that belong here and are new. Ask once for each."""
        end = seq + 1 if end is None else end
        admitted = range(max(seq, self.cursors[topic]), end if self.until is None else min(end, self.until))
        self.cursors[topic] = max(self.cursors[topic], end)
        return admitted

    @property
    def unwritten_rows(self) -> int:
        """Those at the end that the file lacks, and will lack if no flush succeeds any more."""
        stop = self.writer.written_stop if self.writer else self._stored
        return max(self._offered - (stop or 0), 0)

    def begin(self, first: int, started: float | None = None, continues: str | None = None) -> None:
        """`started` replaces the header's, for a stream that began later than it was announced."""
        header = replace(
            self.header, first=first, started=started or self.header.started, continues=continues
        )
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.writer = Writer.create(self.folder / file_name(header), header)

    def add(self, start: int, samples: Samples | None, events: Sequence[Event]) -> int:
        """Returns how many rows before these are now lost for good."""
        writer, lost = self.writer, 0
        if samples is not None:
            self._stored, self._offered = (
                start if self._stored is None else self._stored,
                start + len(samples),
            )
        if writer is None or start < writer.header.first or writer.waiting_bytes > MAX_WAITING_BYTES:
            return 0
        if samples is not None:
            if start > writer.stop:
                t, end = writer.stop / self.header.signal.rate, start / self.header.signal.rate
                writer.add_events([Gap(t=t, end=end, decided=end)])
            writer.add_samples(start, samples)
            lost, self._stored = max(start - (self._stored or 0), 0), writer.stop
        writer.add_events(events)
        return lost

    def flush(self) -> None:
        if self.writer:
            self.writer.flush(self.cursors)
