"""Subscriptions to the topics that only a page needs. They are dropped while no page is open."""

from collections.abc import Iterator

from ....bus.spans import BATCH, LIVE
from ....runtime.block_span import BlockSpan
from ....runtime.messages import Block, Stream
from ....runtime.stream_reader import SpanCursor, StreamReader, Subscription
from ....runtime.wiring import topics_for
from .waveforms import WaveformBuffer

BACKLOG_S = 6.0
"""The first page does not start blank: so much signal is fetched from the journals."""


def waveform_topics(stream: Stream) -> list[str]:
    """The topics to subscribe to on demand. A sensor's `raw` is always read, for its battery."""
    topics = ("filtered", "forecasts") if stream.sensor else ("raw", "filtered", "forecasts")
    return [topic for topic in topics_for(stream.signal) if topic in topics]


class WaveformSubscriptions:
    """The cursors of a `reader` that exist only while a page is open."""

    def __init__(self, reader: StreamReader) -> None:
        self._reader = reader
        self._backlog = round(1000 * BACKLOG_S / reader.config.bus.block_ms)
        self._cursors: dict[str, list[SpanCursor]] = {}

    def open(self, subscription: Subscription, waveform: WaveformBuffer) -> None:
        stream = subscription.stream
        if stream.id not in self._cursors:
            head = max(cursor.head for cursor in subscription.cursors)
            self._cursors[stream.id] = [
                self._reader.follow(subscription, topic, max(0, head - self._backlog), LIVE)
                if waveform.draws(topic)
                else self._reader.follow(subscription, topic, head, BATCH)
                for topic in waveform_topics(stream)
            ]

    def take(self, stream: Stream) -> Iterator[tuple[str, Block]]:
        """The blocks that have come, each with its topic."""
        for cursor in self._cursors.get(stream.id, ()):
            if cursor.ready:
                yield from ((cursor.topic, s.block) for s in BlockSpan.joined(cursor.take(cursor.received)))
            self._reader.request(cursor)

    def close(self, stream: Stream) -> None:
        for cursor in self._cursors.pop(stream.id, ()):
            self._reader.subscriber.leave(cursor)
