"""The contract of a sink: a process that takes each topic's blocks as they come, once and in order.

Unlike a stage it does not wait for one topic to catch up with another, so the sound goes on while
the classifier restarts.
"""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from ..bus import checkpoint
from ..bus.calls import describe
from ..bus.subscriber import Cursor
from ..heart.events import Beat
from .data_dir import DataDir
from .manifest import Manifest, Program
from .messages import Block, Stream
from .process import log
from .stream_reader import StreamReader, Subscription

SAVE_S = 1.0


class Sink(StreamReader):
    """Reads the topics that the table of services gives it.

    `state` is plain data that outlives a restart: it is saved together with the cursors.
    """

    catches_up: ClassVar[bool] = True
    """If false, the sink joins a stream where it is now, and keeps no place in it across a restart."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        saved = checkpoint.load(self._checkpoint) or {}
        self.state: dict[str, Any] = saved.get("memory", {})
        self._positions: dict[str, dict[str, int] | None] = saved.get("places", {})
        self._beat_delays: deque[float] = deque(maxlen=4096)
        self.every(SAVE_S, self.save)

    def on_open(self, stream: Stream) -> None:
        """A stream has begun, or was found again after a restart."""

    def on_block(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        raise NotImplementedError

    def on_close(self, stream: Stream) -> None:
        """Every topic has brought its last block, or the source has given the stream up."""

    def resume(self, stream: Stream) -> dict[str, int] | None:
        """The next sequence number by topic, 0 where left out; None if the stream is over and done with.

        A sink that stores its cursors together with its output overrides this. It precedes `on_open`.
        """
        return self._positions.get(stream.id, {})

    def save(self) -> None:
        """Happens every second; call it after doing something that a restart must not repeat."""
        checkpoint.save(self._checkpoint, {"memory": self.state, "places": self._positions})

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
        topics = self.topics(stream)
        places = self.resume(stream)
        if places is None or self._positions.get(stream.id, {}) is None:
            return None
        if not self._guard(stream, self.on_open):
            return None
        # Begin one frame back, to learn whether that was the topic's last. It is not heard twice.
        news = {topic: places.get(topic, 0) if self.catches_up else head for topic in topics}
        self._positions[stream.id] = news
        return {topic: max(seq - 1, 0) for topic, seq in news.items()}

    def advance(self, following: Subscription, cursor: Cursor) -> None:
        while cursor.ready and (block := self.peek(following, cursor)):
            seq = cursor.pop().seq
            unheard = self._positions[following.stream.id] or {}
            if seq >= unheard.get(cursor.topic, seq + 1):
                unheard[cursor.topic] = seq + 1
                self._deliver(following.stream, cursor.topic, seq, block)
            if block.last:
                self._end_topic(following, cursor.topic)

    def _end_topic(self, following: Subscription, topic: str) -> None:
        following.ended.add(topic)
        if len(following.ended) == len(following.cursors):
            self._guard(following.stream, self.on_close)
            self._positions[following.stream.id] = None
            self.save()
            self.finished(following)

    def _deliver(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        if topic == "beats" and any(isinstance(event, Beat) for event in block.events):
            self._beat_delays.append(self.clock.now() - block.clock)
        self._guard(stream, self.on_block, topic, seq, block)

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

    def forget(self, following: Subscription) -> None:
        if not following.done:
            self._guard(following.stream, self.on_close)
        self._positions.pop(following.stream.id, None)
