"""Following a live bus from a script: `cardiobus.connect()`."""

import secrets
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ..bus.frame import BadFrame, Frame, body, decode
from ..bus.publisher import Heads
from ..bus.subscriber import Cursor, Subscriber
from ..errors import CardiobusError
from ..heart.events import TYPES, Event, as_fields
from ..heart.signal import Samples
from .block_span import BlockSpan
from .control import Control
from .data_dir import DataDir
from .manifest import open_link
from .messages import Block, Stream, width
from .run_lock import is_running
from .service_table import STAGES, TOPICS
from .wiring import event_types, topics_for

_CHECK_ALIVE_S = 0.5


def event_topics() -> dict[str, list[str]]:
    """The topics on which each type of event can appear, in the instance that was last connected to."""
    found = {
        name: [t for t, kinds in TOPICS.items() if kind in kinds] or [*TOPICS] for name, kind in TYPES.items()
    }
    for stage in STAGES.values():
        for name in set(event_types(stage)) - set(TYPES):
            found.setdefault(name, []).append(str(stage.writes))
    return found


@dataclass(frozen=True)
class Message:
    """One numbered frame, decoded."""

    topic: str
    stream: Stream
    seq: int
    block: Block

    @property
    def samples(self) -> Samples:
        return self.block.samples(width(self.stream, self.topic))

    def as_dict(self, only: str | None = None) -> dict[str, Any]:
        """Plain data, as `tap` prints it: all of the frame, or `only` the events of one type."""
        block = self.block
        events = [as_fields(event) for event in block.events if only in (None, event.type)]
        head = {
            "topic": self.topic,
            "subject": self.stream.subject,
            "sensor": self.stream.name,
            "stream": self.stream.id,
            "seq": self.seq,
        }
        samples = {"samples": self.samples.tolist()} if block.data and not only else {}
        return (
            head | {"start": block.start, "stop": block.stop, "rate": block.rate, "events": events} | samples
        )


class Connection:
    """Gets each frame once and in order, however slowly it reads, and never holds the bus up."""

    def __init__(self, data: DataDir) -> None:
        self._data, self._link = data, open_link(data)
        self._name = secrets.token_hex(8)
        self._subscriber = Subscriber(self._link, self._name, BlockSpan)
        self._streams: dict[str, Stream] = {}
        self._first_heard: set[str] = set()
        self._link.subscribe("heads")
        self._link.subscribe("resent", self._name)

    def messages(self, *topics: str, subject: str | None = None, replay: bool = False) -> Iterator[Message]:
        """Frames of some topics, or of all, until the instance stops.

        They begin now, or with `replay` as far back as the journals go.
        """
        for topic in set(topics) - set(TOPICS):
            raise CardiobusError(f"There is no topic {topic!r}. The topics are: {', '.join(TOPICS)}.")
        for cursor in list(self._subscriber.cursors.values()):
            self._subscriber.leave(cursor)
        self._streams, self._first_heard = {}, set()
        self._link.notify("hello", self._name, None)  # The sources answer with their streams.
        wanted, checked_at = _Wanted(topics or tuple(TOPICS), subject, replay), time.monotonic()
        while True:
            ready: deque[Message] = deque()
            for frame in self._link.receive(_CHECK_ALIVE_S):
                try:
                    ready += self._on_frame(frame, wanted)
                except BadFrame:
                    self._link.dropped["malformed"] += 1
            yield from ready
            if not ready and time.monotonic() - checked_at >= _CHECK_ALIVE_S:
                checked_at = time.monotonic()
                if not is_running(self._data):
                    return

    def events(
        self, *types: str, subject: str | None = None, replay: bool = False
    ) -> Iterator[tuple[str, Event]]:
        """Pairs of subject and event, of some types (such as "beat") or of all."""
        known = event_topics()
        for name in set(types) - set(known):
            raise CardiobusError(f"There is no event {name!r}. The types are: {', '.join(known)}.")
        topics = {topic for name in types for topic in known[name]}
        for message in self.messages(*topics, subject=subject, replay=replay):
            for event in message.block.events:
                if not types or event.type in types:
                    yield message.stream.subject, event

    def command(self, command: str, /, **arguments: Any) -> Any:
        """Any command of the HTTP API, such as `command("mark", text="stands up")`."""
        with Control(self._data, "script") as control:
            return control.perform(command, arguments)

    def close(self) -> None:
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _on_frame(self, frame: Frame, wanted: "_Wanted") -> list[Message]:
        if frame.topic == "heads":
            heads: Heads = body(frame, Heads)
            if frame.subject == "raw":
                self._discover(heads, wanted)
            self._subscriber.on_heads(frame.subject, heads.next)
            return []
        resent = frame.topic == "resent"
        spans = self._subscriber.on_resent(frame) if resent else self._subscriber.on_lane(frame)
        streams = {span.stream for span in spans}
        cursors = [cursor for cursor in self._subscriber.cursors.values() if cursor.stream in streams]
        return [message for cursor in cursors for message in self._drain(cursor)]

    def _discover(self, heads: Heads, wanted: "_Wanted") -> None:
        under_way = heads.publisher not in self._first_heard and not wanted.replay
        self._first_heard.add(heads.publisher)
        for id in heads.about.keys() - self._streams.keys():
            stream = self._streams[id] = decode(heads.about[id], Stream)
            start = heads.next.get(id, 0) if under_way else 0
            if wanted.subject in (None, stream.subject):
                for topic in set(topics_for(stream.signal)) & set(wanted.topics):
                    self._subscriber.follow(topic, id, start, width(stream, topic))

    def _drain(self, cursor: Cursor[BlockSpan]) -> list[Message]:
        messages = [
            Message(cursor.topic, self._streams[cursor.stream], seq, block)
            for span in cursor.take(cursor.received)
            for seq, block in enumerate(span.bodies(), span.seq)
        ]
        self._subscriber.request_missing(cursor)
        return messages


@dataclass(frozen=True)
class _Wanted:
    topics: tuple[str, ...]
    subject: str | None
    replay: bool


def connect(data_dir: str | Path | None = None) -> Connection:
    """Follow the instance that runs in a data folder, by default the usual one."""
    return Connection(DataDir.at(data_dir))
