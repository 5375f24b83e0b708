"""The sending end of numbered streams: send, journal, advertise, resend."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from msgspec import Raw, Struct

from .frame import NOTICE, BadFrame, Frame, body, decode, encode, key, pack
from .journal import Journal
from .link import Link
from .routes import Route
from .spans import BATCH, LIVE, Joiner, S
from .write_ahead import WriteAheadLog

RESEND_BYTES = 2**18
NOTICE_BYTES = 2**20


class Heads(Struct, frozen=True):
    """The next sequence number of each stream, so that the loss of a stream's newest frames shows too."""

    publisher: str
    next: dict[str, int]
    about: dict[str, Raw] = {}


class Resend(Struct, frozen=True):
    stream: str
    since: int
    to: str


class Resent(Struct, frozen=True):
    """If the first of `spans` is later than `since`, the frames between are gone for good."""

    topic: str
    since: int
    spans: list[Raw]


@dataclass(slots=True)
class OutgoingStream(Generic[S]):
    """One stream of a publisher. `next` follows its newest frame, and `sent` the newest sent by anyone.

    One that is `replayable` is journalled only on request, since its owner can make it again.
    """

    subject: str
    journal: Journal
    replayable: bool
    next: int
    sent: int
    batched: int
    unbatched: Joiner[S]
    unwritten: list[S] = field(default_factory=list)
    advertised: int = -1


class Publisher(Generic[S]):
    """Publishes one topic for all streams of a process. Nothing leaves before `flush`.

    Each lane, and the single frames of the public wire format, are sent only while somebody subscribes to
    them. Readers in the same process get the spans through `deliver`. A `durable` publisher cannot make its
    frames again, so they go to the write-ahead log before anybody sees them.
    """

    def __init__(
        self,
        link: Link,
        name: str,
        topic: str,
        kind: type[S],
        log: Path,
        durable: bool = False,
        deliver: Callable[[str, str, list[S]], None] = lambda lane, topic, spans: None,
    ) -> None:
        self._link, self._name, self._topic, self._kind = link, name, topic, kind
        self.durable, self._deliver = durable, deliver
        self._public_key, self._lane_keys = key(topic), {lane: key(lane, topic) for lane in (LIVE, BATCH)}
        self._is_logging = durable
        self._log = WriteAheadLog(log)
        self._logged: list[S] = [span for message in self._log.read() for span in self._decoded(message)]
        self.streams: dict[str, OutgoingStream[S]] = {}
        self._live: list[S] = []
        self._batch: list[S] = []

    def open(self, id: str, subject: str, journal: Journal, replayable: bool = False) -> OutgoingStream[S]:
        """Go on after the newest frame that an earlier process left."""
        sent = journal.next
        for span in (span for span in self._logged if span.stream == id):
            sent = max(sent, span.end)
            if span.seq <= journal.next < span.end and not replayable:
                journal.append(span.end - 1, encode(span.between(journal.next, span.end)))
        joiner = self._kind.joiner()
        self.streams[id] = OutgoingStream(
            subject, journal, replayable, journal.next, sent, journal.next, joiner
        )
        return self.streams[id]

    @property
    def is_read_live(self) -> bool:
        return any(self._link.route(self._lane_keys[LIVE])) or self._link.is_wanted(self._public_key)

    def newest(self, id: str) -> S | None:
        """The newest span that a stream had when it was opened."""
        last = self.streams[id].journal.last
        return decode(last, self._kind) if last else None

    def publish(self, span: S, end_batch: bool = True) -> None:
        """Frames that a restarted publisher makes for the second time are left out."""
        stream = self.streams[span.stream]
        if span.seq < stream.next:
            if span.end <= stream.next:
                return
            span = span.between(stream.next, span.end)
        stream.next = span.end
        stream.unbatched.add(span)
        self._live.append(span)
        if end_batch:
            self._end_batch(stream)

    def flush(self) -> None:
        if live := self._live:
            self._live = []
            is_public = self._link.is_wanted(self._public_key)
            self._is_logging = self.durable or is_public
            if self._is_logging:
                self._log.append(encode(live))
            self._send(LIVE, live)
            if is_public:
                self._send_frames(live)
        if batch := self._batch:
            self._batch = []
            self._send(BATCH, batch)

    def write_journals(self) -> None:
        """Call this every few seconds."""
        self.flush()
        for stream in self.streams.values():
            if not stream.replayable:
                self._write(stream)
        self._log.rewind()
        if self._is_logging:
            rest = [span for stream in self.streams.values() for span in stream.unbatched.spans]
            self._log.append(encode(rest))

    def write_journal(self, id: str) -> None:
        """All of one stream, as before a checkpoint."""
        self._end_batch(self.streams[id])
        self._write(self.streams[id])

    def discard_before(self, id: str, seq: int) -> None:
        """No reader will ask for these frames of a replayable stream again."""
        self.streams[id].unwritten = [span for span in self.streams[id].unwritten if span.end > seq]

    def end_idle_batches(self) -> bool:
        """Send what waits in streams that have stood still since the last call. True if there are any."""
        idle = [stream for stream in self.streams.values() if stream.advertised == stream.batched]
        for stream in idle:
            self._end_batch(stream)
        for stream in self.streams.values():
            stream.advertised = stream.batched
        return bool(idle)

    def advertise(self, about: Mapping[str, Any] = {}) -> None:
        self.flush()
        heads = {id: stream.batched for id, stream in self.streams.items()}
        described = {id: Raw(encode(value)) for id, value in about.items()}
        self._link.notify("heads", self._topic, Heads(self._name, heads, described))

    def resend(self, frame: Frame) -> None:
        """Answer a `resend` notice, to the one who asked alone."""
        request: Resend = body(frame, Resend)
        if request.stream not in self.streams:
            return
        self.flush()
        spans, size = [], 0
        for message in self._since(self.streams[request.stream], request.since):
            spans.append(Raw(message))
            size += len(message)
            if size >= RESEND_BYTES:
                break
        if spans:
            self._link.notify("resent", request.to, Resent(self._topic, request.since, spans))

    def forget(self, id: str) -> None:
        self.flush()
        if id in self.streams:
            self.streams.pop(id).journal.delete()

    def _since(self, stream: OutgoingStream[S], seq: int) -> Iterator[bytes]:
        if seq < stream.journal.next:
            yield from stream.journal.since(seq)
        newer = (s.between(seq, s.end) for s in stream.unwritten + stream.unbatched.spans if s.end > seq)
        yield from map(encode, self._kind.joined(newer))

    def _write(self, stream: OutgoingStream[S]) -> None:
        for span in self._kind.joined(stream.unwritten):
            stream.journal.append(span.end - 1, encode(span))
        stream.unwritten = []

    def _end_batch(self, stream: OutgoingStream[S]) -> None:
        batch = stream.unbatched.take()
        self._batch += batch
        stream.unwritten += batch
        stream.batched = stream.next

    def _send(self, lane: str, spans: list[S]) -> None:
        if any(route := self._link.route(self._lane_keys[lane])):
            self._notify(route, lane, spans)
        self._deliver(lane, self._topic, spans)

    def _notify(self, route: Route, lane: str, spans: list[S]) -> None:
        content = encode(spans)
        if len(content) > NOTICE_BYTES and len(spans) > 1:
            self._notify(route, lane, spans[: len(spans) // 2])
            self._notify(route, lane, spans[len(spans) // 2 :])
        else:
            now = self._link.clock.now()
            self._link.send_along(route, pack(lane, self._topic, "", NOTICE, now, Raw(content)))

    def _send_frames(self, spans: list[S]) -> None:
        now = self._link.clock.now()
        for span in spans:
            stream = self.streams[span.stream]
            for seq, content in enumerate(span.bodies(), span.seq):
                if seq >= stream.sent:
                    self._link.send(pack(self._topic, stream.subject, span.stream, seq, now, content))

    def _decoded(self, message: bytes) -> list[S]:
        """A log that another release wrote holds nothing for us."""
        try:
            spans: list[S] = decode(message, list[self._kind])  # type: ignore[name-defined]
        except BadFrame:
            return []
        return spans
