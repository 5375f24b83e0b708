"""A process that reads streams: it finds them, keeps its place in them, and tells their sources."""

import shutil
import time
from dataclasses import dataclass, field

import msgspec

from ..bus.frame import BadFrame, Frame, body
from ..bus.publisher import Heads
from ..bus.subscriber import Cursor, Subscriber
from .data_dir import DataDir
from .manifest import Manifest, Program, topics_read
from .messages import Ack, Block, Stream
from .process import Process
from .status import Status
from .table import SERVICES, TOPICS

ACK_EVERY = 8
BATCH_WAIT_S, BUSY_FRAMES = 0.08, 200
ABANDONED_S = 3600.0
STALE_S = 24 * 3600.0


@dataclass
class Subscription:
    """A stream being read. Once it is `done` it has no cursors, and waits only to be forgotten.

    A source that is `faster_than_real_time` waits on acks. For others, one per advertisement will do.
    """

    stream: Stream
    source: str
    cursors: list[Cursor] = field(default_factory=list)
    ended: set[str] = field(default_factory=set)
    done: bool = False
    faster_than_real_time: bool = False
    acked: int = 0
    advertised: float = 0.0


class StreamReader(Process):
    """Subclasses say where to begin a stream, take its frames from the cursors, and forget it."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        self.subscriber = Subscriber(self.link, self.name)
        self.subscriptions: dict[str, Subscription] = {}
        self._lag: float | None = None
        self._lost = self._taken = 0
        self.nap_s = 0.0 if SERVICES[program.service].urgent else BATCH_WAIT_S
        self.handlers |= dict.fromkeys(TOPICS, self._on_frame)
        self.on("heads", None, self._on_heads)
        self.on("resent", self.name, self._on_resent)
        self.every(0.25, self._request_missing)
        self.every(600, self._remove_stale)

    def turn(self) -> None:
        self._taken = 0
        super().turn()
        if (
            self.nap_s
            and self._taken < BUSY_FRAMES
            and not any(f.faster_than_real_time for f in self.subscriptions.values())
        ):
            time.sleep(self.nap_s)

    def topics(self, stream: Stream) -> tuple[str, ...]:
        return topics_read(self.config, self.program, stream)

    def begin(self, stream: Stream, head: int) -> dict[str, int] | None:
        """The sequence number at which to go on in each topic; None if the stream was read to its end."""
        raise NotImplementedError

    def advance(self, following: Subscription, cursor: Cursor) -> None:
        """Consume what has become ready."""
        raise NotImplementedError

    def forget(self, following: Subscription) -> None:
        """No source offers the stream any more."""

    def peek(self, following: Subscription, cursor: Cursor) -> Block | None:
        """A ready cursor's next block. A frame that holds none is dropped, and the true one asked for."""
        try:
            block: Block = body(cursor.held[cursor.next], Block)
            if len(block.data) != 4 * (block.stop - block.start) * width(following.stream, cursor.topic):
                raise BadFrame("malformed")
        except BadFrame as fault:
            self.link.dropped[str(fault)] += 1
            del cursor.held[cursor.next]
            return None
        self._lag = self.clock.now() - block.clock
        following.faster_than_real_time = not 0 < block.speed <= 1
        return block

    def finished(self, following: Subscription) -> None:
        for cursor in following.cursors:
            self._lost += cursor.lost
            self.subscriber.leave(cursor)
        following.cursors, following.done = [], True
        self._acknowledge(following)

    def status(self) -> Status:
        status = super().status()
        status.lag_s = round(max(self._lag, 0), 4) if self._lag is not None else None
        if lost := self._lost + sum(cursor.lost for cursor in self.subscriber.cursors.values()):
            status.dropped["expired"] = lost
        return status

    def _on_frame(self, frame: Frame) -> None:
        self._taken += 1
        if cursor := self.subscriber.take(frame):
            self._consume(cursor)

    def _on_resent(self, frame: Frame) -> None:
        self._taken += BUSY_FRAMES
        if cursor := self.subscriber.on_resent(frame):
            self._consume(cursor)

    def _consume(self, cursor: Cursor) -> None:
        following = self.subscriptions[cursor.stream]
        self.advance(following, cursor)
        for each in following.cursors:
            if each.next < each.head:
                self.subscriber.request_missing(each)
        if following.faster_than_real_time and _position(following) >= following.acked + ACK_EVERY:
            self._acknowledge(following)

    def _on_heads(self, frame: Frame) -> None:
        heads: Heads = body(frame, Heads)
        if frame.subject == "raw":
            self._discover(heads)
        self.subscriber.on_heads(frame.subject, heads.next)

    def _discover(self, heads: Heads) -> None:
        for id, about in heads.about.items():
            if id not in self.subscriptions:
                self._open(about, heads)
            if following := self.subscriptions.get(id):
                following.advertised = time.monotonic()
                self._acknowledge(following)
        for id, following in list(self.subscriptions.items()):
            if following.source == heads.publisher and id not in heads.about:
                self._drop(following)

    def _open(self, about: object, heads: Heads) -> None:
        try:
            stream = msgspec.convert(about, Stream)
        except msgspec.ValidationError as error:
            raise BadFrame("malformed") from error
        if stream.id in self.subscriptions or not self.topics(stream):
            return
        head = heads.next.get(stream.id, 0)
        following = self.subscriptions[stream.id] = Subscription(
            stream, heads.publisher, advertised=time.monotonic()
        )
        places = self.begin(stream, head)
        following.done = places is None
        for topic, start in (places or {}).items():
            cursor = self.subscriber.follow(topic, stream.subject, stream.id, start)
            cursor.head = head
            following.cursors.append(cursor)
            self.subscriber.request_missing(cursor)

    def _drop(self, following: Subscription) -> None:
        self.forget(following)
        self.finished(following)
        del self.subscriptions[following.stream.id]

    def _acknowledge(self, following: Subscription) -> None:
        following.acked = _position(following)
        self.link.notify("ack", following.stream.id, Ack(self.name, following.acked, following.done))

    def _request_missing(self) -> None:
        for cursor in self.subscriber.cursors.values():
            self.subscriber.request_missing(cursor)

    def _remove_stale(self) -> None:
        """Let go of streams whose source never came back, and of what earlier runs left behind."""
        for following in list(self.subscriptions.values()):
            if time.monotonic() - following.advertised > ABANDONED_S:
                self._drop(following)
        for folder in self.folder.glob("*/"):
            if folder.name not in self.subscriptions and time.time() - folder.stat().st_mtime > STALE_S:
                shutil.rmtree(folder, ignore_errors=True)


def _position(following: Subscription) -> int:
    return min((cursor.next for cursor in following.cursors), default=0)


def width(stream: Stream, topic: str) -> int:
    """How many channels a topic's blocks carry."""
    if topic == "raw":
        return len(stream.signal.channels)
    return len(stream.signal.columns("ecg")) if topic == "filtered" else 0
