"""A source that cannot wait: a sensor, read by a thread of its own."""

import time
from collections.abc import Sequence
from functools import partial
from threading import Event, Thread

import numpy as np

from ...bus.calls import describe
from ...devices.feed import Feed
from ...errors import CardiobusError
from ...heart.signal import Chunk, Samples, Signal
from ...runtime.manifest import Program
from ...runtime.process import Process
from .base import SourceWorker
from .inputs import build_device
from .sensor_clock import SensorClock
from .stream_writer import StreamWriter

_CLOSE_TIMEOUT_S = 3.0


class SensorSource(SourceWorker):
    sensor = True

    def __init__(self, process: Process, program: Program) -> None:
        self._stop = Event()
        self._thread: Thread | None = None
        self._sensor_clock: SensorClock | None = None
        super().__init__(process, program)
        self.state.speed = 1.0
        if self.state.mode == "playing":
            self.play()

    def play(self) -> None:
        self._stop = Event()
        self._thread = Thread(target=self._read, args=(self._stop, self.writer), daemon=True)
        self._thread.start()

    def pause(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join(_CLOSE_TIMEOUT_S)

    def do_speed(self, speed: float) -> None:
        raise CardiobusError(f"{self.source.subject} is a sensor, which has no speed. Only files have.")

    def _read(self, stop: Event, writer: StreamWriter | None) -> None:
        """The thread. It hands everything to the loop, which ignores it once `stop` is set."""
        try:
            device = build_device(self.source, self.config.plugins)
            feed = Feed(device, self._report, self.config.bus.block_ms / 1000)
            try:
                self._pass_on(feed, stop, writer)
            finally:
                feed.close()
        except Exception as error:
            self.post(partial(self._fail, stop, describe(error)))

    def _pass_on(self, feed: Feed, stop: Event, writer: StreamWriter | None) -> None:
        position, behind = 0, 0.0
        if writer:
            feed.resume(writer.stream.signal)
            position = writer.position
            behind = max(0.0, self.clock.now() - self.state.origin - position / writer.stream.signal.rate)
        elif signal := feed.connect(stop):
            self.post(partial(self._connected, stop, signal, feed.burst_s))
        else:
            return
        for chunk in feed.chunks(stop, position, behind):
            self.post(partial(self._send, stop, chunk, time.monotonic()))

    def _report(self, text: str) -> None:
        self.note(f"{self.source.subject}: {text}", again=True)

    def _fail(self, stop: Event, error: str) -> None:
        if not stop.is_set():
            self.halt("ended", error)

    def _connected(self, stop: Event, signal: Signal, burst_s: float) -> None:
        if not stop.is_set():
            self.begin_stream(signal, burst_s)
            self._sensor_clock = None

    def _write(self, writer: StreamWriter, samples: Samples, events: Sequence[object]) -> None:
        writer.send(len(samples), np.asarray(samples, "<f4").tobytes(), events, self.clock.now(), 1.0)
        self.process.soon(self._raw.publisher.flush)

    def _send(self, stop: Event, chunk: Chunk, arrived: float) -> None:
        writer = self.writer
        if stop.is_set() or writer is None:
            return
        rate, duration = writer.stream.signal.rate, self.source.duration
        room = None if duration is None else round(duration * rate) - self.state.played - writer.position
        if room is not None and room <= len(chunk.samples):
            events = [event for event in chunk.events if event.decided * rate < writer.position + room]
            self._write(writer, chunk.samples[:room], events)
            self.halt("ended")
            return
        self._sensor_clock = self._sensor_clock or SensorClock(rate, self.clock)
        sync = self._sensor_clock.observe(chunk.samples, writer.position + len(chunk.samples), arrived)
        self._write(writer, chunk.samples, [*chunk.events, sync] if sync else chunk.events)
        if sync:
            # After a restart, this says how much signal went by unseen.
            self.state.origin = sync.clock - sync.t
            self.save()
