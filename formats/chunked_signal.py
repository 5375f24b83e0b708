"""An opened signal, to be read in chunks of any size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..heart.events import Event
from ..heart.signal import Chunk, Samples, Signal


@dataclass
class ChunkedSignal:
    """A file, a recording or the simulated patient, opened for reading.

    `length` counts samples and is None where they never end; `notes` tell the user what was chosen.

    `numbers` are the places of the channels in the file, where they are not simply all of them in order.
    """

    name: str
    signal: Signal
    length: int | None
    stream: Callable[[int, int], Iterator[Chunk]] = field(repr=False)
    started: float | None = None
    notes: list[str] = field(default_factory=list)
    cycle_length: int = 0
    numbers: Sequence[int] = ()

    @property
    def finite_length(self) -> int:
        """A file's length in samples, or one cycle of the simulated patient's rhythms."""
        return self.cycle_length if self.length is None else self.length

    @property
    def duration(self) -> float:
        return self.finite_length / self.signal.rate

    def chunks(self, size: int, start: int = 0, stop: int | None = None) -> Iterator[Chunk]:
        """Samples `start` to `stop`, in chunks of exactly `size` rows but for the last."""
        for chunk in self.stream(size, start):
            if stop is not None and start + len(chunk.samples) >= stop:
                if stop > start:
                    due = [event for event in chunk.events if _sample(event, self.signal.rate) < stop]
                    yield Chunk(chunk.samples[: stop - start], due)
                return
            yield chunk
            start += len(chunk.samples)


def _sample(event: Event, rate: float) -> int:
    return round(event.emitted * rate)


def resized(blocks: Iterable[Samples], size: int) -> Iterator[Samples]:
    """The same rows in blocks of `size`."""
    held: list[Samples] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        if count >= size:
            rows = np.concatenate(held) if len(held) > 1 else block
            whole = count - count % size
            yield from (rows[i : i + size] for i in range(0, whole, size))
            count -= whole
            held = [rows[whole:]] if count else []
    if count:
        yield np.concatenate(held)


def with_events(
    blocks: Iterable[Samples], events: Iterable[Event], rate: float, start: int
) -> Iterator[Chunk]:
    """Blocks from sample `start` on, each with the events, given in order, that fall inside it."""
    coming = (event for event in events if _sample(event, rate) >= start)
    following, stop = next(coming, None), start
    for block in blocks:
        stop += len(block)
        due = []
        while following is not None and _sample(following, rate) < stop:
            due.append(following)
            following = next(coming, None)
        yield Chunk(block, due)
