"""Appends to a recording. The file is its own checkpoint: a flush is one chunk, cursors included."""

import fcntl
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Self

import msgspec

from ...errors import CardiobusError
from ...heart.events import Event
from ...heart.signal import Samples
from .header import Header, pack_preamble, read_preamble
from .mcap_records import McapMessage, index_chunk, pack_chunk, summary_start
from .mcap_summary import closing
from .messages import CURSORS, SAMPLES, SampleRun, pack_event
from .pages import Page, chunks, pack_page, read_pages


class InUse(CardiobusError):
    """Another writer has the file."""


class Writer:
    """Opens a recording where its last whole flush ended, whether it was sealed, cut or abandoned.

    A write that fails raises OSError and changes nothing: what was added waits for the next flush.
    """

    def __init__(self, path: Path, wait: bool = False) -> None:
        self.path = path
        self._file = open(path, "r+b", buffering=0)  # noqa: SIM115
        self._runs: list[SampleRun] = []
        self._events: list[McapMessage] = []
        self._entries = bytearray()
        self.waiting_bytes = 0
        try:
            lock(self._file.fileno(), path, wait)
            self._recover()
        except BaseException:
            self._file.close()
            raise

    @classmethod
    def create(cls, path: Path, header: Header) -> Self:
        draft = path.with_name(f".{path.name}.new")
        try:
            draft.write_bytes(pack_preamble(header))
            if path.exists():
                raise CardiobusError(f"{path} exists already. Choose another name.")
            writer = cls(draft)
            writer.path = draft.rename(path)
        finally:
            draft.unlink(missing_ok=True)
        return writer

    def _recover(self) -> None:
        with open(self.path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            self._preamble = read_preamble(file, size)
            *self._pages, self._page = read_pages(file, self._preamble, summary_start(file, size) or size)
            indexes = b""
            for chunk in chunks(file, self._page.begin, self._page.end):
                indexes, entry = index_chunk(*chunk)
                self._entries += entry
        self.header = self._preamble.header
        self._names = self._preamble.names
        self._channels = {name: number for number, name in self._names.items()}
        pages = [*self._pages, self._page]
        self.stop = max((page.rows[1] for page in pages if page.rows), default=self.header.first)
        self.written_stop = self.stop
        self.cursors = next((page.cursors for page in reversed(pages) if page.chunks), {})
        # The last chunk may have lost its indexes to the cut. They are written again with the next flush,
        # so that opening needs no room on the disk.
        self._missing_indexes = indexes
        self._page.end += len(indexes)
        self._file.truncate(min(size, self._page.end))

    def add_samples(self, start: int, samples: Samples) -> None:
        """Rows that were added before are dropped; rows that are skipped read as lost."""
        samples = samples[max(0, self.stop - start) :]
        if not len(samples):
            return
        if start > self.stop or not self._runs:
            self._runs.append(SampleRun(max(start, self.stop)))
        self._runs[-1].extend(samples)
        self.stop = max(start, self.stop) + len(samples)
        self.waiting_bytes += samples.nbytes

    def add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            if channel := self._channels.get(str(event.__struct_config__.tag)):
                data = pack_event(event)
                self._events.append(McapMessage(channel, self.header.nanoseconds(event.emitted), data))
                self.waiting_bytes += len(data)

    def flush(self, cursors: Mapping[str, int] | None = None) -> None:
        """Write all that was added, together with the next sequence number of each topic."""
        cursors = dict(self.cursors if cursors is None else cursors)
        if not (self._runs or self._events or cursors != self.cursors):
            return
        if self._page.full:
            self._close_page()
        messages = self._messages(cursors)
        chunk = pack_chunk(messages)
        indexes, entry = index_chunk(self._page.end, len(chunk), messages)
        self._page.include(messages, self._names, self._append([chunk + indexes]))
        self._entries += entry
        self._runs, self._events, self.waiting_bytes, self.cursors = [], [], 0, cursors
        self.written_stop = self.stop

    def _messages(self, cursors: Mapping[str, int]) -> list[McapMessage]:
        def time(row: int) -> int:
            return self.header.nanoseconds(row / self.header.signal.rate)

        samples = [McapMessage(self._channels[SAMPLES], time(run.first), run.pack()) for run in self._runs]
        progress = McapMessage(self._channels[CURSORS], time(self.stop), msgspec.json.encode(cursors))
        return sorted([*samples, *self._events, progress], key=lambda message: message.time_ns)

    def _close_page(self) -> None:
        end = self._append([pack_page(self._page, bytes(self._entries))])
        self._pages.append(self._page)
        self._page, self._entries = Page(end, end, previous=self._page.end), bytearray()

    def _append(self, parts: Iterable[bytes]) -> int:
        """Write after the current page, all or nothing. Returns the new end of the file."""
        offset = self._page.end - len(self._missing_indexes)
        try:
            for part in chain([self._missing_indexes], parts):
                rest = memoryview(part)
                while rest:
                    written = os.pwrite(self._file.fileno(), rest, offset)
                    rest, offset = rest[written:], offset + written
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._page.end - len(self._missing_indexes))
            raise
        self._missing_indexes = b""
        return offset

    def seal(self) -> None:
        """Flush, complete the file for other MCAP readers, and close it, also if that fails."""
        try:
            self.flush()
            if self._page.chunks:
                self._close_page()
            with open(self.path, "rb") as file:
                self._append(closing(file, self._preamble, self._pages, self._page.end))
        finally:
            self.close()

    def close(self) -> None:
        """Let go of the file as it is after the last flush."""
        self._file.close()


def lock(descriptor: int, path: Path, wait: bool = False) -> None:
    """Claim a recording until the descriptor is closed or its process dies."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InUse(f"{path.name} is being recorded. Stop the recording first.") from None
