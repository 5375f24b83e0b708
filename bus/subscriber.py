"""The receiving end of numbered streams: each frame once and in order, whatever the transport drops."""

import time

from .frame import Frame, body, unpack
from .link import Link
from .publisher import Resend, Resent

WINDOW = 1000
"""How far ahead of its cursor a reader holds frames. Later ones are asked for again in their turn."""

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 1.0


class Cursor:
    """A place in one topic of one stream. `lost` counts frames that no journal had any more."""

    def __init__(self, topic: str, subject: str, stream: str, start: int) -> None:
        self.topic, self.subject, self.stream = topic, subject, stream
        self.next = self.head = start
        self.lost = 0
        self.held: dict[int, Frame] = {}
        self.asked_for, self.ask_again, self.retry_s = -1, 0.0, _FIRST_RETRY_S

    @property
    def ready(self) -> bool:
        return self.next in self.held

    def offer(self, frame: Frame) -> None:
        if self.next <= frame.seq < self.next + WINDOW:
            self.held[frame.seq] = frame
        if frame.seq >= self.head:
            self.head = frame.seq + 1

    def pop(self) -> Frame:
        self.next += 1
        return self.held.pop(self.next - 1)

    def skip_to(self, seq: int) -> None:
        if seq > self.next:
            self.lost += seq - self.next
            self.next = seq
            self.held = {n: frame for n, frame in self.held.items() if n >= seq}


class Subscriber:
    """`name` is where resent frames are sent to; the owner passes those notices to `on_resent`."""

    def __init__(self, link: Link, name: str) -> None:
        self._link, self._name = link, name
        self.cursors: dict[tuple[str, str], Cursor] = {}

    def follow(self, topic: str, subject: str, stream: str, start: int) -> Cursor:
        self._link.subscribe(topic, subject)
        cursor = self.cursors[topic, stream] = Cursor(topic, subject, stream, start)
        return cursor

    def leave(self, cursor: Cursor) -> None:
        self._link.unsubscribe(cursor.topic, cursor.subject)
        del self.cursors[cursor.topic, cursor.stream]

    def take(self, frame: Frame) -> Cursor | None:
        cursor = self.cursors.get((frame.topic, frame.stream))
        if cursor:
            cursor.offer(frame)
        return cursor

    def on_heads(self, topic: str, heads: dict[str, int]) -> None:
        for stream, head in heads.items():
            if cursor := self.cursors.get((topic, stream)):
                cursor.head = head
                self.request_missing(cursor)

    def on_resent(self, notice: Frame) -> Cursor | None:
        resent: Resent = body(notice, Resent)
        frames = [unpack(message) for message in resent.frames]
        cursor = self.cursors.get((frames[0].topic, frames[0].stream)) if frames else None
        if cursor:
            if resent.since <= cursor.next and not cursor.ready:
                cursor.skip_to(frames[0].seq)
            for frame in frames:
                cursor.offer(frame)
        return cursor

    def request_missing(self, cursor: Cursor) -> None:
        """Ask for the frame that the cursor waits for, if it is known to exist."""
        if cursor.next >= cursor.head or cursor.ready:
            return
        now = time.monotonic()
        if cursor.asked_for != cursor.next:
            cursor.retry_s = _FIRST_RETRY_S
        elif now < cursor.ask_again:
            return
        else:
            cursor.retry_s = min(2 * cursor.retry_s, _LONGEST_RETRY_S)
        cursor.asked_for, cursor.ask_again = cursor.next, now + cursor.retry_s
        self._link.notify("resend", cursor.topic, Resend(cursor.stream, cursor.next, self._name))
