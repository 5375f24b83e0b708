"""A source that can wait: a file or the simulator, played no faster than the stages follow."""

import math
import time

from ...errors import CardiobusError
from ...runtime.config import Speed
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from .base import SourceProcess
from .inputs import open_reader
from .playback import Playback
from .stream_writer import StreamWriter

MAX_BLOCKS_AHEAD = 48
"""How many blocks a source faster than life may be ahead of its slowest reader."""

_FRAME_OVERHEAD = 256


class FileSource(SourceProcess):
    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        self._playback: Playback | None = None
        self._waiting_for: list[str] = []
        super().__init__(data, manifest, program)
        self._next = self.every(math.inf, self._send_next)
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
        take = self.writer or self.begin_stream(reader.signal)
        block_s = self.config.bus.block_ms / 1000
        self._playback = Playback(
            reader, first + self.state.played, take.position, stop, self.state.speed, block_s
        )
        self._playback.stagger(block_s * take.stream.stagger)
        self._next.due = 0

    def pause(self) -> None:
        self._playback, self._waiting_for = None, []

    def waiting_for(self) -> list[str]:
        return self._waiting_for

    def acknowledged(self) -> None:
        if self._waiting_for:
            self._next.due = 0

    def do_speed(self, speed: Speed) -> None:
        self.state.speed = speed
        self.save()
        if self._playback:
            self.play()

    def _send_next(self) -> None:
        playback, take = self._playback, self.writer
        if playback is None or take is None:
            return
        self._waiting_for = take.behind(self._lead(playback))
        if not self._waiting_for:
            self._send(playback, take)

    def _send(self, playback: Playback, take: StreamWriter) -> None:
        try:
            chunk = playback.next()
        except (CardiobusError, OSError) as error:
            self.halt("ended", str(error))
            return
        if chunk is None:
            self.halt("ended")
            return
        take.send(chunk, self.clock.now(), self.state.speed)
        self._next.due = playback.due if self.state.speed else time.monotonic()

    def _lead(self, playback: Playback) -> int:
        """At life's pace the source waits only when its journal could overflow, so the sound goes on."""
        if not 0 < self.state.speed <= 1:
            return MAX_BLOCKS_AHEAD
        half_journal = self.config.bus.journal_mb * 2**19
        return max(MAX_BLOCKS_AHEAD, half_journal // (playback.block_bytes + _FRAME_OVERHEAD))
