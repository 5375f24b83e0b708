"""What files and sensors share: their streams, start and stop, and what a command puts into a stream."""

import secrets
from dataclasses import dataclass, field
from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import replace

from ...bus import checkpoint
from ...errors import CardiobusError
from ...heart.events import Event, Marker, Setting
from ...heart.signal import Signal
from ...runtime.batching import batch_s
from ...runtime.manifest import Program
from ...runtime.messages import SettingsChange, Stream
from ...runtime.process import Process
from ...runtime.status import Status
from ...runtime.worker import Worker
from .other_sensors import OtherSensors, SensorNotice
from .raw_publisher import RawPublisher
from .stream_writer import StreamWriter

MarkerText = Annotated[str, Meta(min_length=1, max_length=1000)]


@dataclass
class SourceState:
    """What outlives a restart. `mode` is playing, stopped (it may start again) or ended.

    `played` counts the samples of earlier streams, and `origin` is the bus time of this one's first.
    """

    run: str
    speed: float
    mode: str = "playing"
    error: str | None = None
    played: int = 0
    origin: float = 0.0
    streams: list[Stream] = field(default_factory=list)
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    settings_epoch: str = ""
    cut_off: str | None = None


class SourceWorker(Worker):
    """Each start begins a new stream, and so a new recording. `writer` is that of the open one."""

    sensor = False

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        assert program.source
        self.source = program.source
        self._raw = process.shared(RawPublisher)
        self._raw.sources[self.name] = self
        self._others = OtherSensors(process, str(self.source.subject), self._notice)
        saved: SourceState | None = checkpoint.load(self.folder / "checkpoint")
        self.state = saved or SourceState("", self.source.speed)
        self.writers = {stream.id: self._new_writer(stream) for stream in self.state.streams}
        self.writer = next((writer for writer in self.writers.values() if not writer.over), None)
        self.waiting_for: list[str] = []
        if self.state.run != self.manifest.run:
            self._begin_run()
        if self.state.mode != "playing":
            self._end_stream()

    def _begin_run(self) -> None:
        """Another node may still lack the last run's frames: end its stream, and keep offering it."""
        old, epoch = self.state, self.manifest.settings_epoch
        self.state = SourceState(
            self.manifest.run, self.source.speed, streams=old.streams, settings_epoch=epoch
        )
        self.state.cut_off = self.writer.stream.id if self.writer else None
        self.state.changes = old.changes if old.settings_epoch == epoch else {}
        for service, changes in self.state.changes.items():
            kept = ", ".join(f"{key}={value}" for key, value in changes.items())
            self.note(f"{self.source.subject}: the {service} keeps {kept}, as before the restart.")
        self._end_stream()

    def play(self) -> None:
        """Go on with the open stream, or begin one."""
        raise NotImplementedError

    def pause(self) -> None:
        raise NotImplementedError

    def on_ack(self) -> None:
        """A reader has moved on."""

    @property
    def is_waiting(self) -> bool:
        return bool(self.waiting_for) or any(each.over and not each.drained for each in self.writers.values())

    def begin_stream(self, signal: Signal, burst_s: float = 0.0) -> StreamWriter:
        subject, now = str(self.source.subject), self.clock.now()
        id, signal = secrets.token_hex(8), replace(signal, species=self.source.species or signal.species)
        stream = Stream(id, subject, self.source.input, signal, now, self.manifest.run, self.sensor, burst_s)
        sources = sum(program.service == "source" for program in self.manifest.programs)
        stream, self.state.cut_off = (
            replace(
                stream, batch_s=batch_s(sources), continues=self.state.cut_off, name=self.source.name or ""
            ),
            None,
        )
        self.writer = self.writers[id] = self._new_writer(stream)
        self.state.origin = now
        self.save()
        self._raw.advertise_now()
        if self.writer.stages_on_demand:
            self.process.soon(self.process.report)
        self._others.announce()
        if self.state.changes:
            self._inject(orders=[SettingsChange(*pair) for pair in self.state.changes.items()])
        return self.writer

    def halt(self, mode: str, error: str | None = None) -> None:
        self.pause()
        self.state.mode, self.state.error = mode, error
        self.state.played += self.writer.position if self.writer else 0
        self.save()
        self._end_stream()

    def save(self) -> None:
        self._raw.publisher.flush()  # The state must never be ahead of the log.
        self.state.streams = [writer.stream for writer in self.writers.values()]
        checkpoint.save(self.folder / "checkpoint", self.state)

    def forget_drained(self) -> None:
        """The newest stream stays, for the status and for `--replay`."""
        for id in [id for id, writer in list(self.writers.items())[:-1] if writer.drained]:
            del self.writers[id]
            self.save()
            self._raw.publisher.forget(id)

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

    def do_signal(self) -> Signal:
        """That of the newest stream."""
        if not self.writers:
            raise CardiobusError(f"{self.source.subject} has had no signal yet. See `cardiobus status`.")
        return next(reversed(self.writers.values())).stream.signal

    def do_mark(self, text: MarkerText, at: float | None = None) -> float:
        """`at` is the bus time to mark, so that one command marks one moment in every source."""
        writer = self._open_writer()
        t = now = writer.now
        if at is not None and self.state.speed == 1:
            t = min(max(at - self.state.origin, 0.0), now + writer.stream.burst_s)
        self._inject(Marker(t=t, decided=now, text=text))
        return t

    def do_note_setting(self, service: str, changes: dict[str, Any]) -> None:
        now = self._open_writer().now
        self._inject(Setting(t=now, decided=now, service=service, changes=changes))

    def do_change_settings(self, service: str, changes: dict[str, Any]) -> int:
        """Returns the sequence number of the block in which the stage will answer, or 0 while stopped."""
        seq = 0 if self.state.mode == "stopped" else self._inject(orders=[SettingsChange(service, changes)])
        self.state.changes[service] = self.state.changes.get(service, {}) | changes
        self.save()
        return seq

    def status(self) -> Status:
        status = super().status()
        if any(writer.outgoing.journal.in_memory for writer in self.writers.values()):
            status.alarms.append(f"{self.name} keeps its journal in memory: is the disk full?")
        return status

    def describe(self) -> dict[str, Any]:
        shown = self.writer or next(reversed(self.writers.values()), None)
        draining = sorted({name for each in self.writers.values() if each.over for name in each.unfinished})
        return {
            "subject": self.source.subject,
            "name": self.source.name,
            "origin": self.state.origin,
            "input": self.source.input,
            "sensor": self.sensor,
            "mode": self.state.mode,
            "speed": self.state.speed,
            "stream": self.writer.stream.id if self.writer else None,
            "kind": shown.stream.signal.kind if shown else None,
            "stages": sorted({name for each in self.writers.values() for name in each.stages_on_demand}),
            "can_resume": shown is not None and self.state.mode == "stopped",
            "changes": self.state.changes,
            "time_s": round(shown.position / shown.stream.signal.rate, 3) if shown else 0.0,
            "waiting_for": self.waiting_for or draining,
            "drained": all(writer.drained for writer in self.writers.values()),
            "error": self.state.error,
        }

    def on_hello(self) -> None:
        self._raw.advertise_now()
        self._others.announce()

    def close(self) -> None:
        self.pause()
        for id in self.writers:
            self._raw.publisher.write_journal(id)

    def _notice(self) -> SensorNotice | None:
        writer, state = self.writer, self.state
        return SensorNotice(writer.stream, state.origin, state.speed, writer.now) if writer else None

    def _open_writer(self) -> StreamWriter:
        if self.writer is None:
            raise CardiobusError(f"{self.source.subject} has no signal running. See `cardiobus status`.")
        return self.writer

    def _inject(self, *events: Event, orders: list[SettingsChange] | None = None, last: bool = False) -> int:
        """A block of no samples, so that a command has its place in the log before it is answered."""
        seq = self._open_writer().send(0, b"", events, self.clock.now(), self.state.speed, orders or [], last)
        self._raw.publisher.flush()
        return seq

    def _end_stream(self) -> None:
        if self.writer:
            self._inject(last=True)
            self.writer = None
            self._raw.advertise_now()

    def _new_writer(self, stream: Stream) -> StreamWriter:
        writer = StreamWriter(stream, self._raw.publisher, self.folder / stream.id, self.manifest)
        writer.other_beats = self._others.pending
        return writer
