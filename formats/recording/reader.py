"""Reads any part of a recording without loading the rest, also while it is written or after a cut."""

import math
import os
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from ...errors import CardiobusError
from ...heart.events import Event, Interval, Marker, OtherBeat, order
from ...heart.signal import Chunk, Samples
from ..chunked_signal import with_events
from .header import read_preamble
from .mcap_records import summary_start
from .messages import DECODERS, KINDS, SAMPLES, unpack_samples
from .pages import Page, chunks, read_pages

CACHED_PAGES = 8  # One for each topic, however far they lag each other.
SORTED_AT_ONCE = 2000


class Addition(NamedTuple):
    """Runs of rows, each with the index of its first; events in no order; and the offset to go on from."""

    runs: list[tuple[int, Samples]]
    events: list[Event]
    end: int


class Recording:
    """A recording as it was when opened. It holds samples `first` to `stop` of its stream.

    Indices and times are the stream's, which need not have been recorded from its beginning.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with open(path, "rb") as file:
            self.size = os.fstat(file.fileno()).st_size
            preamble = read_preamble(file, self.size)
            summary = summary_start(file, self.size)
            self._pages = [page for page in read_pages(file, preamble, summary or self.size) if page.chunks]
        self.header, self.signal = preamble.header, preamble.header.signal
        self.sealed = summary is not None
        self.first = self.header.first
        self.stop = max((page.rows[1] for page in self._pages if page.rows), default=self.first)
        self.cursors = self._pages[-1].cursors if self._pages else {}
        self.damaged: set[int] = set()
        """The file offsets of the pages in which reading has met damage. What it hit counts as lost."""
        self._names = preamble.names
        self._cache: dict[int, dict[str, list[bytes]]] = {}

    @property
    def duration(self) -> float:
        return (self.stop - self.first) / self.signal.rate

    def samples(self, start: int, stop: int) -> Samples:
        """Rows `start` to `stop`, with NaN for all that were lost or not recorded."""
        rows = np.full((max(0, stop - start), len(self.signal.channels)), np.nan, np.float32)
        for number, page in enumerate(self._pages if rows.size else ()):
            if page.rows and page.rows[0] < stop and page.rows[1] > start:
                for first, block in map(unpack_samples, self._load(number)[SAMPLES]):
                    low, high = max(start, first), min(stop, first + len(block))
                    if low < high:
                        rows[low - start : high - start] = block[low - first : high - first]
        return rows

    def blocks(self, size: int, start: int | None = None, stop: int | None = None) -> Iterator[Samples]:
        """The samples in blocks of `size` rows, but for the last."""
        start, stop = self.first if start is None else start, self.stop if stop is None else stop
        # Small blocks are cut from larger ones, which cost no more to fetch.
        stride = size * math.ceil(10 * self.signal.rate / size)
        for low in range(start, stop, stride):
            rows = self.samples(low, min(low + stride, stop))
            yield from (rows[i : i + size] for i in range(0, len(rows), size))

    def events(
        self, start: float = -math.inf, stop: float = math.inf, kinds: Collection[type[Event]] | None = None
    ) -> Iterator[Event]:
        """The events that lie in, or last into, the seconds from `start` to before `stop`, in `order`."""
        runs = sorted(
            (extent.emitted, number, name)
            for number, page in enumerate(self._pages)
            for name, extent in page.events.items()
            if name in KINDS and (kinds is None or KINDS[name] in kinds)
            if extent.t < stop and extent.end >= start
        )
        held: list[Event] = []
        limit = SORTED_AT_ONCE
        for emitted, number, name in runs:
            if len(held) > limit:
                # Nothing that is still in the file was emitted before this run.
                held.sort(key=order)
                settled = bisect_left(held, emitted, key=lambda event: event.emitted)
                yield from held[:settled]
                del held[:settled]
                limit = 2 * len(held) + SORTED_AT_ONCE
            run = self._decode(name, self._load(number)[name], self._pages[number])
            held += (e for e in run if e.t < stop and getattr(e, "end", e.t) >= start)
        yield from sorted(held, key=order)

    def _decode(self, name: str, messages: list[bytes], page: Page) -> Iterator[Event]:
        for data in messages:
            try:
                yield DECODERS[name].decode(data)
            except msgspec.DecodeError:
                self.damaged.add(page.begin)

    def _load(self, number: int) -> dict[str, list[bytes]]:
        if (messages := self._cache.pop(number, None)) is None:
            page = self._pages[number]
            count, messages = _read(self.path, self._names, page.begin, page.end)
            if count < page.chunks:
                self.damaged.add(page.begin)
        self._cache[number] = messages
        if len(self._cache) > CACHED_PAGES:
            del self._cache[next(iter(self._cache))]
        return messages

    def additions(self, offset: int) -> Iterator[Addition]:
        """All that lies after a file offset, in the file's order: for an index that follows a recording."""
        for page in (page for page in self._pages if page.end > offset):
            messages = _read(self.path, self._names, max(offset, page.begin), page.end)[1]
            events = [event for name in KINDS for event in self._decode(name, messages[name], page)]
            yield Addition(list(map(unpack_samples, messages[SAMPLES])), events, page.end)

    def chunks(self, size: int, start: int = 0) -> Iterator[Chunk]:
        """The recording as a source: its samples, intervals and markers, counted from its own beginning."""
        rate = self.signal.rate
        given = (_earlier(event, self.first / rate) for event in self.events(kinds=GIVEN))
        yield from with_events(self.blocks(size, self.first + start), given, rate, start)


GIVEN = (Interval, Marker, OtherBeat)
"""The events that come from a source, and that no stage could find again."""


def _earlier(event: Event, seconds: float) -> Event:
    return msgspec.structs.replace(event, t=event.t - seconds, decided=event.decided - seconds)


def _read(path: Path, names: dict[int, str], begin: int, end: int) -> tuple[int, dict[str, list[bytes]]]:
    """How many sound chunks lie between two offsets, and their messages by channel."""
    count, messages = 0, defaultdict(list)
    try:
        with open(path, "rb") as file:
            for _, _, chunk in chunks(file, begin, end):
                count += 1
                for channel, _, data in chunk:
                    messages[names.get(channel, "")].append(data)
    except FileNotFoundError:
        raise CardiobusError(f"{path.name} was deleted while it was being read.") from None
    return count, messages
