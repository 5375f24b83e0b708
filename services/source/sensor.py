"""A source that cannot wait: a sensor, read by a thread of its own."""

import time
from functools import partial
from threading import Event, Thread

from ...bus.calls import describe
from ...devices.feed import Feed
from ...errors import CardiobusError
from ...heart.signal import Chunk, Signal
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from .base import SourceProcess
from .inputs import build_device
from .sensor_clock import SensorClock
from .stream_writer import StreamWriter

_CLOSE_TIMEOUT_S = 3.0


class SensorSource(SourceProcess):
    sensor = True

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        self._stop = Event()
        self._thread: Thread | None = None
        self._timing: SensorClock | None = None
        super().__init__(data, manifest, program)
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

    def _read(self, stop: Event, take: StreamWriter | None) -> None:
        """The thread. It hands everything to the loop, which ignores it once `stop` is set."""
        try:
            device = build_device(self.source, self.config.plugins)
            feed = Feed(device, self._tell, self.config.bus.block_ms / 1000)
            try:
                self._pass_on(feed, stop, take)
            finally:
                feed.close()
        except Exception as error:
            self.post(partial(self._fail, stop, describe(error)))

    def _pass_on(self, feed: Feed, stop: Event, take: StreamWriter | None) -> None:
        position, behind = 0, 0.0
        if take:
            feed.resume(take.stream.signal)
            position = take.position
            behind = max(0.0, self.clock.now() - self.state.origin - position / take.stream.signal.rate)
        elif signal := feed.connect(stop):
            self.post(partial(self._connected, stop, signal, feed.burst_s))
        else:
            return
        for chunk in feed.chunks(stop, position, behind):
            self.post(partial(self._send, stop, chunk, time.monotonic()))

    def _tell(self, text: str) -> None:
        self.note(f"{self.source.subject}: {text}", again=True)

    def _fail(self, stop: Event, error: str) -> None:
        if not stop.is_set():
            self.halt("ended", error)

    def _connected(self, stop: Event, signal: Signal, burst_s: float) -> None:
        if not stop.is_set():
            self.begin_stream(signal, burst_s)
            self._timing = None

    def _send(self, stop: Event, chunk: Chunk, arrived: float) -> None:
        take = self.writer
        if stop.is_set() or take is None:
            return
        rate, duration = take.stream.signal.rate, self.source.duration
        room = None if duration is None else round(duration * rate) - self.state.played - take.position
        if room is not None and room <= len(chunk.samples):
            events = [event for event in chunk.events if event.decided * rate < take.position + room]
            take.send(Chunk(chunk.samples[:room], events), self.clock.now(), 1.0)
            self.halt("ended")
            return
        self._timing = self._timing or SensorClock(rate, self.clock)
        sync = self._timing.observe(chunk.samples, take.position + len(chunk.samples), arrived)
        take.send(Chunk(chunk.samples, [*chunk.events, sync]) if sync else chunk, self.clock.now(), 1.0)
        if sync:
            # After a restart, this says how much signal went by unseen.
            self.state.origin = sync.clock - sync.t
            self.save()
