"""A source that can wait: a file or the simulator, played no faster than the stages follow."""

import math
import time

from ...errors import CardiobusError
from ...runtime.config import Speed
from ...runtime.manifest import Program
from ...runtime.process import Process
from .base import SourceWorker
from .inputs import open_reader
from .playback import Playback
from .raw_publisher import RawPublisher
from .stream_writer import StreamWriter

MAX_BLOCKS_AHEAD = 48
"""How many blocks a source faster than real time may be ahead of its slowest reader."""

FLAT_OUT_BLOCK_S = 5.0
MAX_ARREARS_S, MAX_REAL_TIME_ARREARS_S = 0.5, 30.0
"""Playback that has fallen further behind does not catch up. In real time it tries for longer, as after a
restart, so that its samples keep their place on the bus's clock."""

_BLOCK_OVERHEAD = 16
_READ_AHEAD_BUDGET_S = 0.002


class FileSource(SourceWorker):
    """On each tick it sends the samples that have become due, as a sensor would."""

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.playback: Playback | None = None
        self._block_s = self.config.bus.block_ms / 1000
        self._ticker = process.shared(FileTicker)
        self._most_ahead = MAX_BLOCKS_AHEAD
        self._must_anchor = not (self.writer and self.writer.position and self.state.speed == 1)
        if self.state.mode == "playing":
            self.play()

    def play(self) -> None:
        try:
            reader = open_reader(self.source)
        except CardiobusError as error:
            self.halt("ended", str(error))
            return
        for line in reader.notes:
            self.note(f"{self.source.subject}: {line}")
        rate, source = reader.signal.rate, self.source
        first = round(source.start * rate)
        stop = None if source.duration is None else first + round(source.duration * rate)
        writer = self.writer or self.begin_stream(reader.signal)
        self.playback = Playback(reader, first + self.state.played, writer.position, stop)
        self.playback.read_ahead()
        half_journal = self.config.bus.journal_mb << 19
        self._most_ahead = half_journal // round(
            rate * self._block_s * self.playback.row_bytes + _BLOCK_OVERHEAD
        )
        self._ticker.add(self)

    def pause(self) -> None:
        self.playback, self.waiting_for, self._must_anchor = None, [], True

    def on_ack(self) -> None:
        if self.waiting_for and not self.state.speed:
            self._ticker.tick_now()

    def do_speed(self, speed: Speed) -> None:
        self.state.speed, self._must_anchor = speed, True
        self.save()

    def send_due(self, tick: float, clock: float) -> None:
        """`tick` is the bus time up to which samples are due, and `clock` the time now."""
        speed = self.state.speed
        while (playback := self.playback) and (writer := self.writer):
            # In real time the source waits only when its journal could overflow, so the sound goes on.
            if not (0 < speed <= 1 and writer.outgoing.journal.has_room and writer.position):
                self.waiting_for = self._holding_back(writer)
                if self.waiting_for:
                    self._must_anchor = True
                    return
            elif self.waiting_for:
                self.waiting_for = []
            due = (
                self._rows_due(writer, tick) if speed else round(FLAT_OUT_BLOCK_S * writer.stream.signal.rate)
            )
            if due <= 0:
                return
            rows, data, events = playback.take(due)
            if not rows:
                self.halt("ended", playback.error)
                return
            writer.send(rows, data, events, clock, speed)
            if speed and rows == due:
                return

    def _holding_back(self, writer: StreamWriter) -> list[str]:
        """The readers that must get further before the next block."""
        if not writer.position:
            return self._ticker.awaited(self)
        is_real_time = 0 < self.state.speed <= 1
        return writer.behind(max(self._most_ahead, MAX_BLOCKS_AHEAD) if is_real_time else MAX_BLOCKS_AHEAD)

    def _rows_due(self, writer: StreamWriter, tick: float) -> int:
        speed = self.state.speed
        rate = writer.stream.signal.rate * speed
        arrears = tick - self.state.origin - writer.position / rate
        if self._must_anchor or abs(arrears) > 1 / rate + self._block_s + (
            MAX_REAL_TIME_ARREARS_S if speed == 1 else MAX_ARREARS_S
        ):
            self._must_anchor, arrears = False, self._block_s
            self.state.origin = tick - arrears - writer.position / rate
            if speed == 1:
                self.post(self.save)
        return round(arrears * rate)


class FileTicker:
    """The one timer of all file sources in a process. Every process's ticks fall on the same instants."""

    def __init__(self, process: Process) -> None:
        self._clock, self._publisher = process.link.clock, process.shared(RawPublisher).publisher
        self._period = process.manifest.config.bus.block_ms / 1000
        self._sources: list[FileSource] = []
        self._timer = process.every(self._period, self._tick, offset=0.0)

    def add(self, source: FileSource) -> None:
        if source not in self._sources:
            self._sources.append(source)
        self.tick_now()

    def awaited(self, source: FileSource) -> list[str]:
        """The readers that a source's first block waits for. The files of one subject begin together."""
        writers = (each.writer for each in self._sources if each.source.subject == source.source.subject)
        waiting = (writer for writer in writers if writer and not writer.position)
        return sorted({name for writer in waiting for name in writer.behind(MAX_BLOCKS_AHEAD)})

    def tick_now(self) -> None:
        self._timer.due = 0

    def _tick(self) -> None:
        now = time.monotonic()
        tick, clock = self._clock.of(now - now % self._period), self._clock.of(now)
        for source in self._sources:
            source.send_due(tick, clock)
        self._publisher.flush()
        self._read_ahead()

    def _read_ahead(self) -> None:
        """After the tick's blocks have left, and only a little at a time, so that none is held up."""
        until = time.monotonic() + _READ_AHEAD_BUDGET_S
        for source in self._sources:
            if source.playback is None:
                self._sources = [each for each in self._sources if each.playback]
            elif source.playback.is_low and time.monotonic() < until:
                source.playback.read_ahead()
        if not self._sources:
            self._timer.due = math.inf
