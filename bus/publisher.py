"""The sending end of numbered streams: journal, send, advertise, resend."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from .frame import Frame, body, pack
from .journal import Journal
from .link import Link

RESEND_FRAMES = 500
RESEND_BYTES = 2**18


class Heads(Struct, frozen=True):
    """The next sequence number of each stream, so that the loss of a stream's newest frames shows too."""

    publisher: str
    next: dict[str, int]
    about: dict[str, Any] = {}


class Resend(Struct, frozen=True):
    stream: str
    since: int
    to: str


class Resent(Struct, frozen=True):
    """If the first of `frames` is later than `since`, those between are gone for good."""

    since: int
    frames: list[bytes]


class Publisher:
    def __init__(self, link: Link, name: str, topic: str, folder: Path, max_bytes: int) -> None:
        self._link, self._name, self._topic = link, name, topic
        self._folder, self._max_bytes = folder, max_bytes
        self.journals: dict[str, Journal] = {}
        self._waiting: list[bytes] = []

    def open(self, stream: str) -> Journal:
        if stream not in self.journals:
            self.journals[stream] = Journal(self._folder / stream, self._max_bytes)
        return self.journals[stream]

    def publish(self, subject: str, stream: str, seq: int, content: Any, urgent: bool = True) -> None:
        """A frame that a restarted publisher makes for the second time is not sent again.

        One that is not urgent waits for the next that is, or for `flush`: a burst wakes its readers once.
        """
        journal = self.journals[stream]
        if seq >= journal.next:
            message = pack(self._topic, subject, stream, seq, self._link.clock.now(), content)
            journal.append(seq, message)
            self._waiting.append(message)
            if urgent:
                self.flush()

    def flush(self) -> None:
        for message in self._waiting:
            self._link.send(message)
        self._waiting.clear()

    def advertise(self, about: Mapping[str, Any] | None = None) -> None:
        self.flush()
        heads = {stream: journal.next for stream, journal in self.journals.items()}
        self._link.notify("heads", self._topic, Heads(self._name, heads, dict(about or {})))

    def resend(self, frame: Frame) -> None:
        """Answer a `resend` notice, to the one who asked alone."""
        request: Resend = body(frame, Resend)
        if request.stream not in self.journals:
            return
        frames, size = [], 0
        for message in self.journals[request.stream].since(request.since):
            frames.append(message)
            size += len(message)
            if len(frames) >= RESEND_FRAMES or size >= RESEND_BYTES:
                break
        if frames:
            self._link.notify("resent", request.to, Resent(request.since, frames))

    def forget(self, stream: str) -> None:
        if stream in self.journals:
            self.journals.pop(stream).delete()
