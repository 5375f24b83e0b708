"""The contract of a sink: a worker that takes each topic's blocks as they come, once and in order.

Unlike a stage it does not wait for one topic to catch up with another, so the sound goes on while
the classifier restarts.
"""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from ..bus import checkpoint
from ..bus.calls import describe
from ..heart.events import Beat
from .block_span import BlockSpan
from .manifest import Program
from .messages import Block, Stream
from .process import Process, log
from .stream_reader import StreamReader, Subscription

SAVE_S = 60.0


class Sink(StreamReader):
    """Reads the topics that the table of services gives it.

    `state` is plain data that outlives a restart: it is saved together with the cursors.
    """

    catches_up: ClassVar[bool] = True
    """If false, the sink joins a stream where it is now, and keeps no place in it across a restart."""

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        saved = checkpoint.load(self._checkpoint) or {}
        self.state: dict[str, Any] = saved.get("state", {})
        self._positions: dict[str, dict[str, int] | None] = saved.get("positions", {})
        self._saved_positions: dict[str, int] = {}
        self._beat_delays: deque[float] = deque(maxlen=4096)
        self.every(SAVE_S, self.save)

    def on_open(self, stream: Stream) -> None:
        """A stream has begun, or was found again after a restart."""

    def on_span(self, stream: Stream, topic: str, span: BlockSpan) -> None:
        """For a sink that needs the sequence numbers. Others override `on_block`."""
        self.on_block(stream, topic, span.block)

    def on_block(self, stream: Stream, topic: str, block: Block) -> None:
        """The next block of a topic, or several joined into one."""
        raise NotImplementedError

    def on_close(self, stream: Stream) -> None:
        """Every topic has brought its last block, or the source has given the stream up."""

    def resume(self, stream: Stream) -> dict[str, int] | None:
        """The next sequence number by topic, 0 where left out; None if the stream is over and done with.

        A sink that stores its cursors together with its output overrides this. It precedes `on_open`.
        """
        return self._positions.get(stream.id, {})

    def save(self) -> None:
        """Happens now and then by itself; call it after doing something that a restart must not repeat."""
        if checkpoint.save(self._checkpoint, {"state": self.state, "positions": self._positions}):
            self._saved_positions = {id: min(each.values()) for id, each in self._positions.items() if each}

    def needed_from(self, subscription: Subscription) -> int:
        return max(self._saved_positions.get(subscription.stream.id, 0) - 1, 0)

    def close(self) -> None:
        self.save()

    def do_beat_delays(self) -> list[float]:
        """For each beat since the last call, the seconds from its block leaving the source to here."""
        delays = list(self._beat_delays)
        self._beat_delays.clear()
        return delays

    @property
    def _checkpoint(self) -> Path:
        return self.folder / "checkpoint"

    def begin(self, stream: Stream, head: int) -> dict[str, int] | None:
        saved = self.resume(stream)
        if saved is None or self._positions.get(stream.id, {}) is None:
            return None
        if not self._guard(stream, self.on_open):
            return None
        positions = {topic: saved.get(topic, 0) if self.catches_up else head for topic in self.topics(stream)}
        self._positions[stream.id] = positions
        # Begin one frame back, to learn whether that was the topic's last. It is not delivered twice.
        return {topic: max(seq - 1, 0) for topic, seq in positions.items()}

    def advance(self, subscription: Subscription) -> Block | None:
        stream, newest = subscription.stream, None
        for cursor in subscription.cursors:
            if not (ready := cursor.ready):
                continue
            topic, positions = cursor.topic, self._positions[stream.id] or {}
            for span in [ready.pop()] if len(ready) == 1 else BlockSpan.joined(cursor.take(cursor.received)):
                if span.end > (position := positions[topic]):
                    positions[topic] = span.end
                    self._deliver(stream, topic, span.between(position, span.end))
                newest = span.block
                if newest.last:
                    self._end_topic(subscription, topic)
        return newest

    def _end_topic(self, subscription: Subscription, topic: str) -> None:
        subscription.ended.add(topic)
        if len(subscription.ended) == len(subscription.cursors):
            self._guard(subscription.stream, self.on_close)
            self._positions[subscription.stream.id] = None
            self.save()
            self.finished(subscription)

    def _deliver(self, stream: Stream, topic: str, span: BlockSpan) -> None:
        if span.event_seqs and topic == "beats":
            for event, seq in zip(span.block.events, span.event_seqs, strict=True):
                if isinstance(event, Beat):
                    self._beat_delays.append(self.clock.now() - span.between(seq, seq + 1).block.clock)
        self._guard(stream, self.on_span, topic, span)

    def _guard(self, stream: Stream, hook: Callable[..., None], *arguments: object) -> bool:
        """A fault with one subject is reported and set aside, and costs the others nothing."""
        try:
            hook(stream, *arguments)
        except Exception as error:
            log.exception("Set aside, for %s", stream.subject)
            self.link.dropped["set-aside"] += 1
            self.note(f"{self.name} set some of {stream.subject} aside: {describe(error)}")
            return False
        return True

    def forget(self, subscription: Subscription) -> None:
        if not subscription.done:
            self._guard(subscription.stream, self.on_close)
        self._positions.pop(subscription.stream.id, None)
