"""One stream's samples and events, cut into pieces that are light enough for a page to draw."""

import math
from collections import deque

import msgspec
import numpy as np
from msgspec import Raw, Struct

from ....heart import events as e
from ....heart.signal import Samples, Signal
from ....runtime.messages import Block, Stream, width

MAX_TRACES, MAX_HEART_TRACES = 7, 4
MAX_COLUMNS_PER_S = 500
KEPT_S = 16.0
"""What a page that opens is sent at once, and the most that one piece holds of a file played fast."""

KEPT_PIECES, KEPT_EVENTS = 200, 400
DRAWN = (
    e.Beat, e.BeatClass, e.Waves, e.Forecast, e.HeartSound, e.Gap, e.Marker, e.Swap, e.Onset, e.Episode,
    e.PulseWave, e.PulseQuality, e.PulseArrival, e.Breath,
)  # fmt: skip


class ChannelColumns(Struct, omit_defaults=True):
    """Columns of `step` seconds from `start`, null where lost. With one sample each, `high` is left out."""

    channel: int
    start: float
    step: float
    low: list[float]
    high: list[float] | None = None


class Piece(Struct):
    """`until` is the time of the newest sample."""

    stream: str
    subject: str
    until: float
    traces: list[ChannelColumns]
    events: list[e.Event]


def shown_channels(signal: Signal) -> list[int]:
    sound = signal.columns("pcg")[:1]
    ecg = signal.columns("ecg")[: MAX_HEART_TRACES - len(sound)]
    beside = signal.columns("ppg") + signal.columns("resp") + signal.columns("other")
    return (ecg + sound + beside)[:MAX_TRACES]


class _Columns:
    """Gathers one topic's blocks. `channels` maps each channel that is shown to its place in them."""

    def __init__(self, rate: float, width: int, channels: dict[int, int]) -> None:
        self._rate, self._width, self.channels = rate, width, channels
        self._size = math.ceil(rate / MAX_COLUMNS_PER_S)
        self._data, self._start, self._stop = bytearray(), 0, 0

    def add(self, block: Block) -> None:
        if block.start != self._stop:
            self._data, self._start = bytearray(), block.start
        self._data += block.data
        self._stop = block.stop
        self._drop(self._stop - self._start - math.ceil(KEPT_S * self._rate))

    def take(self) -> list[ChannelColumns]:
        """Whole columns only, each beginning at a multiple of its size. The rest waits."""
        self._drop(-self._start % self._size)
        count = (self._stop - self._start) // self._size
        if not count:
            return []
        values = np.frombuffer(self._data[: 4 * self._width * self._size * count], "<f4")
        columns = values.reshape(count, self._size, self._width)
        traces = [self._trace(channel, columns[:, :, place]) for channel, place in self.channels.items()]
        self._drop(count * self._size)
        return traces

    def _trace(self, channel: int, columns: Samples) -> ChannelColumns:
        trace = ChannelColumns(
            channel, self._start / self._rate, self._size / self._rate, _rounded(np.fmin.reduce(columns, 1))
        )
        if self._size > 1:
            trace.high = _rounded(np.fmax.reduce(columns, 1))
        return trace

    def _drop(self, rows: int) -> None:
        if (rows := min(rows, self._stop - self._start)) > 0:
            del self._data[: 4 * self._width * rows]
            self._start += rows


def _rounded(values: Samples) -> list[float]:
    """Five digits of the largest, whatever the unit: fewer bytes, and finer than any screen."""
    largest = float(np.fmax.reduce(np.abs(values)))
    digits = 4 - math.floor(math.log10(largest)) if 0 < largest < math.inf else 0
    short: list[float] = values.astype(float).round(digits).tolist()
    return short


class WaveformBuffer:
    """ECG leads come from `filtered`, and other channels from `raw`."""

    def __init__(self, stream: Stream) -> None:
        self.stream, signal = stream, stream.signal
        leads, shown = signal.columns("ecg"), shown_channels(signal)
        places = {
            "filtered": {channel: leads.index(channel) for channel in shown if channel in leads},
            "raw": {channel: channel for channel in shown if channel not in leads},
        }
        self._columns = {
            topic: _Columns(signal.rate, width(stream, topic), channels)
            for topic, channels in places.items()
            if channels
        }
        self._events: deque[e.Event] = deque(maxlen=KEPT_EVENTS)
        self._until = self._sent_until = 0.0
        self._kept: deque[tuple[float, Raw]] = deque(maxlen=KEPT_PIECES)

    def draws(self, topic: str) -> bool:
        return topic in self._columns

    def add_block(self, topic: str, block: Block) -> None:
        if block.events:
            self._events += (event for event in block.events if isinstance(event, DRAWN))
        if topic in self._columns:
            self._columns[topic].add(block)
        if topic in self._columns or not self._columns:
            self._until = max(self._until, block.until)

    def cut(self) -> Raw | None:
        """What is new since the last cut, as JSON: encoded once, however many pages get it."""
        traces = [trace for columns in self._columns.values() for trace in columns.take()]
        events = [event for event in self._events if event.emitted > self._until - KEPT_S]
        self._events.clear()
        if not (traces or events or self._until > self._sent_until):
            return None
        self._sent_until = self._until
        piece = Raw(
            msgspec.json.encode(Piece(self.stream.id, self.stream.subject, self._until, traces, events))
        )
        self._kept.append((self._until, piece))
        while self._kept[0][0] < self._until - KEPT_S:
            self._kept.popleft()
        return piece

    def recent(self) -> list[Raw]:
        return [piece for _, piece in self._kept]

    def clear(self) -> None:
        """No page is open any more."""
        self._kept.clear()
