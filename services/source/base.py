"""What files and sensors share: takes, start and stop, and what is put into the stream on command."""

import secrets
import time
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from ...bus import checkpoint
from ...bus.frame import Frame, body
from ...bus.publisher import Publisher
from ...errors import CardiobusError
from ...heart.events import Event, Marker, Setting
from ...heart.signal import Chunk, Signal
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program, topics_read
from ...runtime.messages import Ack, SettingsChange, Stream
from ...runtime.process import Process
from ...runtime.status import Status
from ...runtime.table import SERVICES
from .stream_writer import StreamWriter

MarkerText = Annotated[str, Meta(min_length=1, max_length=1000)]
_ADVERT_S, _FAST_ADVERT_S = 1.0, 0.1


@dataclass
class SourceState:
    """What outlives a restart. `mode` is playing, stopped (it may start again) or ended."""

    run: str
    speed: float
    mode: str = "playing"
    error: str | None = None
    played: int = 0
    origin: float = 0.0
    streams: list[Stream] = field(default_factory=list)
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)


class SourceProcess(Process):
    """Each start begins a take: a new stream, and so a new recording."""

    sensor = False

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        assert program.source
        self.source = program.source
        self.publisher = Publisher(self.link, self.name, "raw", self.folder, self.config.bus.journal_mb << 20)
        self.state: SourceState = checkpoint.load(self.folder / "checkpoint") or SourceState(
            "", self.source.speed
        )
        self.writers = {stream.id: self._follow(stream) for stream in self.state.streams}
        self.handlers["ack"] = self._on_ack
        self.on("resend", "raw", self.publisher.resend)
        self._advert = self.every(_ADVERT_S, self._advertise)
        if self.state.run != manifest.run:
            # Another node may still lack the last run's frames: end its take, and keep offering it.
            self._end_stream()
            self.state = SourceState(manifest.run, self.source.speed, streams=self.state.streams)
        if self.state.mode != "playing":
            self._end_stream()

    def play(self) -> None:
        """Go on with the open take, or begin one."""
        raise NotImplementedError

    def pause(self) -> None:
        raise NotImplementedError

    def waiting_for(self) -> list[str]:
        return []

    @property
    def writer(self) -> StreamWriter | None:
        return next((take for take in self.writers.values() if not take.over), None)

    def begin_stream(self, signal: Signal, burst_s: float = 0.0) -> StreamWriter:
        subject, now = str(self.source.subject), self.clock.now()
        id = secrets.token_hex(8)
        stream = Stream(id, subject, self.source.input, signal, now, self.manifest.run, self.sensor, burst_s)
        take = self.writers[id] = self._follow(stream)
        self.state.origin = now
        self.save()
        self._advertise()
        if self.state.changes:
            self._inject(orders=[SettingsChange(*pair) for pair in self.state.changes.items()])
        return take

    def halt(self, mode: str, error: str | None = None) -> None:
        self.pause()
        self.state.mode, self.state.error = mode, error
        self.state.played += self.writer.position if self.writer else 0
        self.save()
        self._end_stream()

    def save(self) -> None:
        self.state.streams = [take.stream for take in self.writers.values()]
        checkpoint.save(self.folder / "checkpoint", self.state)

    def do_start(self) -> None:
        if self.state.mode == "ended":
            raise CardiobusError(f"{self.source.subject} has ended. Add the source again to play it anew.")
        if self.state.mode == "stopped":
            self.state.mode = "playing"
            self.save()
            self.play()

    def do_stop(self) -> None:
        if self.state.mode == "playing":
            self.halt("stopped")

    def do_end(self) -> None:
        if self.state.mode != "ended":
            self.halt("ended")

    def do_mark(self, text: MarkerText) -> float:
        now = self._open_writer().now
        self._inject(Marker(t=now, decided=now, text=text))
        return now

    def do_note_setting(self, service: str, changes: dict[str, Any]) -> None:
        now = self._open_writer().now
        self._inject(Setting(t=now, decided=now, service=service, changes=changes))

    def do_change_settings(self, service: str, changes: dict[str, Any]) -> int:
        """Returns the sequence number of the block in which the stage will answer."""
        seq = self._inject(orders=[SettingsChange(service, changes)])
        self.state.changes[service] = self.state.changes.get(service, {}) | changes
        self.save()
        return seq

    def status(self) -> Status:
        status = super().status()
        if any(journal.in_memory for journal in self.publisher.journals.values()):
            status.alarms.append(f"{self.name} keeps its journal in memory: is the disk full?")
        return status

    def describe(self) -> dict[str, Any]:
        take = self.writer or next(reversed(self.writers.values()), None)
        draining = sorted({name for t in self.writers.values() if t.over for name in t.unfinished})
        return {
            "subject": self.source.subject,
            "input": self.source.input,
            "sensor": self.sensor,
            "mode": self.state.mode,
            "speed": self.state.speed,
            "stream": self.writer.stream.id if self.writer else None,
            "kind": take.stream.signal.kind if take else None,
            "time_s": round(take.position / take.stream.signal.rate, 3) if take else 0.0,
            "waiting_for": self.waiting_for() or draining,
            "drained": all(take.drained for take in self.writers.values()),
            "error": self.state.error,
        }

    def on_hello(self) -> None:
        self._advert.due = 0

    def close(self) -> None:
        self.pause()

    def _open_writer(self) -> StreamWriter:
        if self.writer is None:
            raise CardiobusError(f"{self.source.subject} has no signal running. See `cardiobus status`.")
        return self.writer

    def _inject(self, *events: Event, orders: list[SettingsChange] | None = None) -> int:
        """A block of no samples, so that a command has its place in the journal before it is answered."""
        nothing = Chunk(np.empty((0, 0), np.float32), events)
        return self._open_writer().send(nothing, self.clock.now(), self.state.speed, orders or [])

    def _end_stream(self) -> None:
        if self.writer:
            self.writer.send(None, self.clock.now(), self.state.speed)
            self._advert.due = 0

    def _follow(self, stream: Stream) -> StreamWriter:
        self.link.subscribe("ack", stream.id)
        readers = [
            program.name
            for program in self.manifest.programs
            if SERVICES[program.service].applies_backpressure and topics_read(self.config, program, stream)
        ]
        return StreamWriter(stream, self.publisher, readers)

    def _on_ack(self, frame: Frame) -> None:
        if take := self.writers.get(frame.subject):
            was_drained = take.drained
            take.update(body(frame, Ack))
            self.acknowledged()
            if take.drained and not was_drained:
                self.link.notify("status", self.name, self.status())

    def acknowledged(self) -> None:
        """A reader has moved on."""

    def _advertise(self) -> None:
        for id in [id for id, take in list(self.writers.items())[:-1] if take.drained]:
            del self.writers[id]
            self.save()
            self.publisher.forget(id)
            self.link.unsubscribe("ack", id)
        self.publisher.advertise({id: take.stream for id, take in self.writers.items()})
        eager = self.waiting_for() or any(take.over and not take.drained for take in self.writers.values())
        self._advert.period = _FAST_ADVERT_S if eager else _ADVERT_S
        self._advert.due = min(self._advert.due, time.monotonic() + self._advert.period)
