"""Subscriptions to the topics that only a page needs. They are dropped while no page is open."""

from ....bus.subscriber import Cursor, Subscriber
from ....runtime.messages import Stream
from ....runtime.table import topics_for
from .waveforms import WaveformBuffer

BACKLOG_S = 6.0
"""The first page does not start blank: so much signal is fetched from the journals."""


def waveform_topics(stream: Stream) -> list[str]:
    """The topics to subscribe to on demand. A sensor's `raw` is always read, for its battery."""
    topics = ("filtered", "forecasts") if stream.sensor else ("raw", "filtered", "forecasts")
    return [topic for topic in topics_for(stream.signal.kind) if topic in topics]


class WaveformSubscriptions:
    def __init__(self, subscriber: Subscriber, block_ms: float) -> None:
        self._subscriber = subscriber
        self._backlog = round(1000 * BACKLOG_S / block_ms)
        self._cursors: dict[str, list[Cursor]] = {}

    def holds(self, cursor: Cursor) -> bool:
        return cursor in self._cursors.get(cursor.stream, ())

    def open(self, waveform: WaveformBuffer, head: int) -> None:
        stream = waveform.stream
        if stream.id not in self._cursors:
            self._cursors[stream.id] = [
                self._follow(waveform, topic, head) for topic in waveform_topics(stream)
            ]

    def close(self, stream: Stream) -> None:
        for cursor in self._cursors.pop(stream.id, ()):
            self._subscriber.leave(cursor)

    def _follow(self, waveform: WaveformBuffer, topic: str, head: int) -> Cursor:
        start = max(0, head - self._backlog) if waveform.draws(topic) else head
        cursor = self._subscriber.follow(topic, waveform.stream.subject, waveform.stream.id, start)
        cursor.head = head
        self._subscriber.request_missing(cursor)
        return cursor
