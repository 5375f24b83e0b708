"""The receiving end of numbered streams: each frame once and in order, whatever the transport drops."""

import time
from collections import Counter, deque
from collections.abc import Iterable
from typing import Generic

from .frame import Frame, body, decode
from .link import Link
from .publisher import Resend, Resent
from .spans import LIVE, S

WINDOW = 3000
"""How many frames a cursor holds for its reader. Later ones are asked for again in their turn."""

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 1.0


class Cursor(Generic[S]):
    """A place in one topic of one stream.

    The spans up to `received` wait in `ready`, and `head` follows the newest frame that is known to exist.
    `lost` counts frames that no journal had any more. A span must fit `shape`.
    """

    def __init__(self, topic: str, stream: str, start: int, lane: str, shape: int) -> None:
        self.topic, self.stream, self.lane, self.shape = topic, stream, lane, shape
        self.received = self.head = start
        self.ready: deque[S] = deque()
        self.lost = 0
        self.is_local = False
        self.asked_for, self.ask_again, self.retry_s = -1, 0.0, _FIRST_RETRY_S

    @property
    def next(self) -> int:
        return self.ready[0].seq if self.ready else self.received

    @property
    def is_full(self) -> bool:
        return self.received - self.next >= WINDOW

    def offer(self, span: S) -> None:
        """A span after a hole is dropped: the resend that fills the hole brings it too."""
        if span.end > self.head:
            self.head = span.end
        if span.seq <= self.received < span.end and not (self.ready and self.is_full):
            self.ready.append(span if span.seq == self.received else span.between(self.received, span.end))
            self.received = span.end

    def take(self, end: int) -> list[S]:
        """The ready frames before `end`."""
        ready, taken = self.ready, []
        while ready and ready[0].end <= end:
            taken.append(ready.popleft())
        if ready and ready[0].seq < end:
            taken.append(ready[0].between(ready[0].seq, end))
            ready[0] = ready[0].between(end, ready[0].end)
        return taken

    def skip_to(self, seq: int) -> None:
        if seq > self.received:
            self.lost += seq - self.received
            self.received = seq


class Subscriber(Generic[S]):
    """`name` is where resent spans are sent to. The owner passes the notices to the `on_` methods.

    These return the spans that belong to a stream that is followed.
    """

    def __init__(self, link: Link, name: str, kind: type[S]) -> None:
        self._link, self._name, self._kind = link, name, kind
        self._list_kind = list[kind]  # type: ignore[valid-type]
        self.cursors: dict[tuple[str, str], Cursor[S]] = {}
        self._lanes: Counter[tuple[str, str]] = Counter()

    def follow(
        self,
        topic: str,
        stream: str,
        start: int,
        shape: int,
        lane: str = LIVE,
        is_local: bool = False,
    ) -> Cursor[S]:
        """A topic that `is_local` is published in this process, and does not come through the broker."""
        cursor = self.cursors[topic, stream] = Cursor(topic, stream, start, lane, shape)
        cursor.is_local = is_local
        self._lanes[lane, topic] += 1
        if not is_local:
            self._link.subscribe(lane, topic)
            self._link.request_route(lane, topic)
        return cursor

    def leave(self, cursor: Cursor[S]) -> None:
        del self.cursors[cursor.topic, cursor.stream]
        self._lanes -= Counter([(cursor.lane, cursor.topic)])
        if not cursor.is_local:
            self._link.unsubscribe(cursor.lane, cursor.topic)
            self._link.withdraw_route(cursor.lane, cursor.topic)

    def follows(self, lane: str, topic: str) -> bool:
        return (lane, topic) in self._lanes

    def on_lane(self, notice: Frame) -> list[S]:
        if (notice.topic, notice.subject) not in self._lanes:
            return []
        return self.offer(notice.subject, body(notice, self._list_kind))

    def offer(self, topic: str, spans: Iterable[S], is_trusted: bool = False) -> list[S]:
        taken, cursors = [], self.cursors
        for span in spans:
            if cursor := cursors.get((topic, span.stream)):
                if is_trusted or span.fits(cursor.shape):
                    cursor.offer(span)
                    taken.append(span)
                else:
                    self._link.dropped["malformed"] += 1
        return taken

    def on_resent(self, notice: Frame) -> list[S]:
        resent: Resent = body(notice, Resent)
        spans: list[S] = [decode(raw, self._kind) for raw in resent.spans]
        cursor = self.cursors.get((resent.topic, spans[0].stream)) if spans else None
        if cursor and resent.since <= cursor.received:
            cursor.skip_to(spans[0].seq)
        return self.offer(resent.topic, spans)

    def on_heads(self, topic: str, heads: dict[str, int]) -> None:
        for stream, head in heads.items():
            if cursor := self.cursors.get((topic, stream)):
                cursor.head = head
                self.request_missing(cursor)

    def request_missing(self, cursor: Cursor[S]) -> None:
        """Ask for the frame that the cursor waits for, if it is known to exist."""
        if cursor.received >= cursor.head or cursor.is_full:
            return
        now = time.monotonic()
        if cursor.asked_for != cursor.received:
            cursor.retry_s = _FIRST_RETRY_S
        elif now < cursor.ask_again:
            return
        else:
            cursor.retry_s = min(2 * cursor.retry_s, _LONGEST_RETRY_S)
        cursor.asked_for, cursor.ask_again = cursor.received, now + cursor.retry_s
        self.poll(cursor)

    def poll(self, cursor: Cursor[S]) -> None:
        """Ask for whatever exists beyond the cursor. If nothing does, no answer comes."""
        self._link.notify("resend", cursor.topic, Resend(cursor.stream, cursor.received, self._name))
