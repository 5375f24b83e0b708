"""The base of every worker that reads streams: it finds them, keeps its place, and acknowledges."""

import math
import shutil
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..bus.frame import Frame, body, decode
from ..bus.publisher import Heads
from ..bus.spans import BATCH, LIVE
from ..bus.subscriber import Cursor, Subscriber
from .block_span import BlockSpan
from .manifest import Program, topics_read
from .messages import Ack, Acks, Block, Stream, width
from .process import Process
from .service_table import SERVICES
from .status import OVERLOAD_S, Status
from .wiring import all_inputs
from .worker import Worker

ACK_EVERY = 8
ABANDONED_S = 3600.0
STALE_S = 7 * 24 * 3600.0
"""A source on another node may come back so late, with all that it has journalled."""

CARRIED = "carried"
"""In place of a lane, for a topic whose spans come along with those of another."""

SpanCursor = Cursor[BlockSpan]


@dataclass(eq=False, slots=True)
class Subscription:
    """A stream being read. Once it is `done` it has no cursors, and waits only to be forgotten.

    `source` names the process that publishes it, and `head` is how far that had got when it last said.
    `clock` is that of the newest block that was consumed, at the bus time `consumed`.
    `least_lag_s` is the nearest that this reader has come to the source.
    """

    stream: Stream
    source: str
    cursors: list[SpanCursor] = field(default_factory=list)
    ended: set[str] = field(default_factory=set)
    done: bool = False
    acked: int = 0
    advertised: float = 0.0
    head: int = 0
    clock: float = 0.0
    consumed: float = 0.0
    least_lag_s: float = math.inf

    @property
    def position(self) -> int:
        return min((cursor.next for cursor in self.cursors), default=0)

    def lag_s(self, now: float) -> float:
        """While the source is ahead, the newest block that was consumed keeps getting older."""
        is_behind = all(cursor.next < self.head for cursor in self.cursors)
        return (now if is_behind else self.consumed) - self.clock

    def consume(self, clock: float, now: float) -> None:
        if clock >= self.clock:
            self.clock, self.consumed = clock, now
            if now - clock < self.least_lag_s:
                self.least_lag_s = now - clock

    def is_falling_behind(self, now: float) -> bool:
        """A reader that began far back, as from a checkpoint, is late but need not be overloaded."""
        return self.lag_s(now) > max(self.least_lag_s, 0) + OVERLOAD_S


class StreamReader(Worker):
    """Subclasses say where to begin a stream, take its spans from the cursors, and forget it."""

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.service = SERVICES[program.service]
        self.subscriber = Subscriber(self.link, self.name, BlockSpan)
        self.subscriptions: dict[str, Subscription] = {}
        self._touched: dict[str, None] = {}
        self._lost = 0
        for lane in (LIVE, BATCH):
            process.handle(lane, None, self._on_lane)
        for topic in {"raw", *all_inputs(self.service)}:
            self.on("heads", topic, self._on_heads)
            process.local_readers.setdefault(topic, []).append(self._on_local)
        self.on("resent", self.name, self._on_resent)
        self._retry = self.every(float("inf"), self._request_missing)
        self.every(600, self._remove_stale)

    def topics(self, stream: Stream) -> tuple[str, ...]:
        return topics_read(self.config, self.program, stream)

    def lane(self, stream: Stream, topic: str) -> str:
        return LIVE if topic in self.service.every_tick else BATCH

    def is_ready_for(self, stream: Stream) -> bool:
        """If false, the stream is offered again with its next advertisement."""
        return True

    def begin(self, stream: Stream, head: int) -> dict[str, int] | None:
        """The sequence number at which to go on in each topic; None if the stream was read to its end."""
        raise NotImplementedError

    def advance(self, subscription: Subscription) -> Block | None:
        """Consume what has become ready. Returns the last block of that."""
        raise NotImplementedError

    def needed_from(self, subscription: Subscription) -> int:
        """The earliest sequence number that a restart would ask for."""
        raise NotImplementedError

    def forget(self, subscription: Subscription) -> None:
        """No source offers the stream any more."""

    def on_standstill(self) -> None:
        """A source has sent nothing since it last advertised. It may be waiting for a reader."""

    def follow(self, subscription: Subscription, topic: str, start: int, lane: str) -> SpanCursor:
        stream = subscription.stream
        is_local = lane == CARRIED or self._is_local(subscription, topic)
        cursor = self.subscriber.follow(topic, stream.id, start, width(stream, topic), lane, is_local)
        cursor.head = subscription.head
        self.request(cursor)
        return cursor

    def request(self, cursor: SpanCursor) -> None:
        """Ask for what the cursor lacks, and again until it has come."""
        if cursor.received < cursor.head:
            self.subscriber.request_missing(cursor)
            self._retry.due = min(self._retry.due, time.monotonic() + 0.25)

    def finished(self, subscription: Subscription) -> None:
        for cursor in subscription.cursors:
            self._lost += cursor.lost
            self.subscriber.leave(cursor)
        subscription.cursors, subscription.done = [], True
        self._acknowledge([subscription])

    def status(self) -> Status:
        status, now = super().status(), self.clock.now()
        reading = [each for each in self.subscriptions.values() if each.clock and not each.done]
        status.lag_s = round(max(0, *(each.lag_s(now) for each in reading)), 4) if reading else None
        if (status.lag_s or 0) > OVERLOAD_S and not any(each.is_falling_behind(now) for each in reading):
            status.info = status.info | {"catching_up": True}
        if lost := self._lost + sum(cursor.lost for cursor in self.subscriber.cursors.values()):
            status.dropped["expired"] = lost
        return status

    def _is_local(self, subscription: Subscription, topic: str) -> bool:
        if topic == "raw":
            return subscription.source == self.process.name
        return any(
            SERVICES[program.service].writes == topic
            and topics_read(self.config, program, subscription.stream)
            for program in self.manifest.held_by(self.process.name)
        )

    def touch(self, spans: list[BlockSpan], is_trusted: bool = False) -> None:
        """Have the streams of these spans consumed."""
        if spans:
            for span in spans:
                self._touched[span.stream] = None
            if spans[0].raw:
                self.subscriber.offer("raw", [span.raw for span in spans if span.raw], is_trusted)
            self.process.soon(self.consume)

    def _on_lane(self, notice: Frame) -> None:
        self.touch(self.subscriber.on_lane(notice))

    def _on_local(self, lane: str, topic: str, spans: list[BlockSpan]) -> None:
        if self.subscriber.follows(lane, topic):
            self.touch(self.subscriber.offer(topic, spans, is_trusted=True), is_trusted=True)

    def _on_resent(self, notice: Frame) -> None:
        self.process.is_busy = True
        self.touch(self.subscriber.on_resent(notice))

    def consume(self) -> None:
        touched, self._touched, now, awaited = self._touched, {}, self.clock.now(), []
        for id in touched:
            if (subscription := self.subscriptions.get(id)) is None:
                continue
            if block := self.advance(subscription):
                subscription.consume(block.clock, now)
                # A file that plays faster than real time waits on acks.
                if not 0 < block.speed <= 1:
                    self.process.is_busy = True
                    if subscription.position >= subscription.acked + ACK_EVERY:
                        awaited.append(subscription)
            for cursor in subscription.cursors:
                if cursor.received < cursor.head:
                    self.request(cursor)
        if awaited:
            self._acknowledge(awaited)

    def _on_heads(self, frame: Frame) -> None:
        heads: Heads = body(frame, Heads)
        if frame.subject == "raw":
            self._discover(heads)
        self.subscriber.on_heads(frame.subject, heads.next)

    def _discover(self, heads: Heads) -> None:
        for id, about in heads.about.items():
            if id not in self.subscriptions:
                self._open(decode(about, Stream), heads)
        offered = []
        for id, subscription in list(self.subscriptions.items()):
            if id in heads.about:
                if subscription.head == heads.next.get(id) and not subscription.done:
                    self.process.soon(self.on_standstill)
                subscription.advertised, subscription.head = time.monotonic(), heads.next.get(id, 0)
                offered.append(subscription)
            elif subscription.source == heads.publisher:
                self._drop(subscription)
        self._acknowledge(offered)

    def _open(self, stream: Stream, heads: Heads) -> None:
        if stream.id in self.subscriptions or not self.topics(stream) or not self.is_ready_for(stream):
            return
        subscription = self.subscriptions[stream.id] = Subscription(
            stream, heads.publisher, advertised=time.monotonic(), head=heads.next.get(stream.id, 0)
        )
        starts = self.begin(stream, subscription.head)
        subscription.done = starts is None
        for topic, start in (starts or {}).items():
            subscription.cursors.append(self.follow(subscription, topic, start, self.lane(stream, topic)))

    def _drop(self, subscription: Subscription) -> None:
        self.forget(subscription)
        self.finished(subscription)
        del self.subscriptions[subscription.stream.id]

    def _acknowledge(self, subscriptions: Iterable[Subscription]) -> None:
        if not self.service.applies_backpressure:
            return
        by_source: dict[str, dict[str, Ack]] = defaultdict(dict)
        for each in subscriptions:
            each.acked = each.position
            needed = 0 if each.done else self.needed_from(each)
            by_source[each.source][each.stream.id] = Ack(each.acked, needed, each.done)
        for source, streams in by_source.items():
            self.link.notify("ack", source, Acks(self.name, streams))

    def _request_missing(self) -> None:
        for cursor in self.subscriber.cursors.values():
            self.request(cursor)

    def _remove_stale(self) -> None:
        """Drop streams whose source never came back, and what earlier runs left behind."""
        patience_s = STALE_S if self.config.nodes and self.service.applies_backpressure else ABANDONED_S
        for subscription in list(self.subscriptions.values()):
            if time.monotonic() - subscription.advertised > patience_s:
                self._drop(subscription)
        for folder in self.folder.glob("*/"):
            if folder.name not in self.subscriptions and time.time() - folder.stat().st_mtime > STALE_S:
                shutil.rmtree(folder, ignore_errors=True)
