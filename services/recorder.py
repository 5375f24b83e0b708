"""The recorder: the raw samples and every event of each stream, to an MCAP file."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from ..atomic import sync
from ..errors import CardiobusError
from ..formats.recording import Header, maintenance
from ..formats.recording.folder import cut_off_before
from ..formats.recording.open_recording import OpenRecording
from ..runtime.block_span import BlockSpan
from ..runtime.config import Section
from ..runtime.manifest import Program
from ..runtime.messages import Block, Stream
from ..runtime.process import Process
from ..runtime.sink import Sink
from ..runtime.stream_reader import Subscription
from ..runtime.worker import in_background

FLUSH_S = 2.0
"""Each batch of samples is written as it comes. This is for what comes while a source stands still."""
MAINTENANCE_S = 60.0
MB = 1_000_000


class Settings(Section, frozen=True):
    record: bool = True
    min_free_mb: Annotated[float, Meta(ge=0)] = 100.0
    sync_s: Annotated[float, Meta(ge=0.1, le=600)] = 5.0
    keep_days: Annotated[float, Meta(gt=0)] | None = None
    keep_mb: Annotated[float, Meta(gt=0)] | None = None


class Recorder(Sink):
    """Writes each stream to its recording.

    The files hold the cursors. `state` holds who is recorded and when, and how much was lost.
    """

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.settings = self.section("recorder", Settings)
        if not self._is_under_way():
            self.state |= {"run": self.manifest.run, "epoch": self.manifest.settings_epoch}
            self.state |= {"everyone": self.settings.record, "subjects": {}, "lost_s": {}, "abandoned": []}
        self.state.setdefault("spans", {})
        self.state["abandoned"] += [path.stem for path in maintenance.seal_abandoned(self.data.recordings)]
        self.recordings: dict[str, list[OpenRecording]] = {}
        self._heads: dict[str, int] = {}
        self._ending: list[OpenRecording] = []
        self._unsynced: set[Path] = set()
        self._syncing = in_background(lambda: None)
        self._free_bytes: int | None = None
        self._disk_error: str | None = None
        self.every(MAINTENANCE_S, self._maintain)
        process.every_in_turn(FLUSH_S, self._flush)
        self.every(self.settings.sync_s, self._sync)

    def _is_under_way(self) -> bool:
        """Whether the state is this run's. A node that restarts while others go on is still in their run."""
        if self.state.get("run") == self.manifest.run:
            return True
        return self.state.get("epoch") == self.manifest.settings_epoch and any(self._positions.values())

    def do_record(self, on: bool = True, subject: str | None = None) -> dict[str, Any]:
        """Start or stop recording one subject, or all of them, those yet to come included."""
        streams = [each.stream for each in self.subscriptions.values() if each.stream.id in self.recordings]
        if subject is None:
            self.state |= {"everyone": on, "subjects": {}}
        elif any(stream.subject == subject for stream in streams):
            self.state["subjects"][subject] = on
        else:
            raise CardiobusError(f"No subject {subject!r} is running. `cardiobus status` shows who is.")
        for stream in streams:
            self._start_or_stop(stream)
        self.save()
        return self.describe()

    def describe(self) -> dict[str, Any]:
        files = [
            (recording.header, recording.writer.path.name if recording.writer else None)
            for recording in self._open_recordings()
            if recording.until is None
        ]
        lost_s = dict(self.state["lost_s"])
        for recording in self._ending:
            _add_lost(lost_s, recording, recording.unwritten_rows)
        return {
            "record": self.state["everyone"],
            "lost_s": lost_s,
            "recording": {header.subject: name for header, name in files},
            "streams": {header.stream: name for header, name in files},
        }

    def resume(self, stream: Stream) -> dict[str, int] | None:
        heard = super().resume(stream)
        if heard is None:
            return None
        spans = self.state["spans"].get(stream.id, [(0, None)] if self._wanted(stream) else [])
        recordings = self.recordings[stream.id] = [self._recording_for(stream, *span) for span in spans]
        self._heads[stream.id] = max(heard.values(), default=0)
        if not recordings:
            return heard
        return {
            topic: min(recording.cursors[topic] for recording in recordings)
            for topic in recordings[0].cursors
        }

    def on_span(self, stream: Stream, topic: str, span: BlockSpan) -> None:
        self._heads[stream.id] = max(self._heads[stream.id], span.end)
        for recording in tuple(self.recordings[stream.id]):
            if admitted := recording.admits(topic, span.seq, span.end):
                self._add(stream, recording, topic, span.between(admitted.start, admitted.stop).block)

    def _add(self, stream: Stream, recording: OpenRecording, topic: str, block: Block) -> None:
        if not (recording.writer or self._disk_error):
            self._begin(stream, recording, block)
        samples = block.samples(len(stream.signal.channels)) if topic == "raw" else None
        _add_lost(self.state["lost_s"], recording, recording.add(block.start, samples, block.events))
        if not self._disk_error and (recording.due or (topic == "raw" and block.speed)):
            try:
                self._write(recording)
            except OSError as error:
                self._report(error)

    def needed_from(self, subscription: Subscription) -> int:
        written = [
            each.writer.cursors for each in self.recordings.get(subscription.stream.id, ()) if each.writer
        ]
        stored = [seq for cursors in written for seq in cursors.values()]
        return max(min([super().needed_from(subscription), *stored]) - 1, 0)

    def on_close(self, stream: Stream) -> None:
        self._ending += self.recordings.pop(stream.id, [])
        self._heads.pop(stream.id, None)
        self._flush()
        self.process.report()  # `run` must know of any loss before it hears that all has drained.

    def forget(self, subscription: Subscription) -> None:
        super().forget(subscription)
        self.state["spans"].pop(subscription.stream.id, None)

    def save(self) -> None:
        for id, recordings in self.recordings.items():
            self.state["spans"][id] = [(recording.header.since, recording.until) for recording in recordings]
        super().save()

    def close(self) -> None:
        super().close()  # Before the flush, whose losses a restart may yet make good.
        # Sealed files can be continued, so this is right for a restart as well as for the end.
        self._ending += self._open_recordings()
        self.recordings.clear()
        self._flush()
        sync(self._unsynced)

    def _wanted(self, stream: Stream) -> bool:
        return bool(self.state["subjects"].get(stream.subject, self.state["everyone"]))

    def _start_or_stop(self, stream: Stream) -> None:
        recordings, head = self.recordings[stream.id], self._heads[stream.id]
        last = recordings[-1] if recordings else None
        if not self._wanted(stream):
            if last and last.until is None:
                last.until = max(head, *last.cursors.values())
        elif last and (last.until is None or last.until >= head):
            last.until = None
        else:
            recordings.append(self._recording_for(stream, head, None))

    def _recording_for(self, stream: Stream, since: int, until: int | None) -> OpenRecording:
        header = Header(
            subject=stream.subject,
            stream=stream.id,
            signal=stream.signal,
            started=stream.started,
            since=since,
            source=stream.input,
            run=stream.run,
            sensor=stream.name,
        )
        return OpenRecording(self.data.recordings, header, self.topics(stream), until)

    def _open_recordings(self) -> Iterator[OpenRecording]:
        return (recording for recordings in self.recordings.values() for recording in recordings)

    def _begin(self, stream: Stream, recording: OpenRecording, block: Block) -> None:
        # A file waits for its readers, so its samples tell when it started. A sensor has `sync` events.
        is_timed = not stream.sensor and block.speed == 1 and block.stop > block.start
        try:
            self._check_room()
            before = cut_off_before(
                self.data.recordings, recording.header, self.state["abandoned"], stream.continues
            )
            recording.begin(block.start, block.clock - block.stop / block.rate if is_timed else None, before)
            if before:
                self.note(f"The recording of {stream.subject} continues {before}, which was cut off.")
        except OSError as error:
            self._report(error)

    def _flush(self) -> None:
        self._free_bytes = None
        for recordings in self.recordings.values():
            self._ending += [recording for recording in recordings if recording.complete]
            recordings[:] = [recording for recording in recordings if not recording.complete]
        disk_error = None
        for recording in [*self._open_recordings(), *self._ending]:
            try:
                self._write(recording)
            except OSError as error:
                disk_error = error
        self._report(disk_error)

    def _sync(self) -> None:
        if self._unsynced and self._syncing.done():
            paths, self._unsynced = self._unsynced, set()
            self._syncing = in_background(lambda: sync(paths))

    def _write(self, recording: OpenRecording) -> None:
        if recording in self._ending:
            recording.flush()  # The end of a recording may use the space that is kept free.
            self._ending.remove(recording)
            _add_lost(self.state["lost_s"], recording, recording.unwritten_rows)
            if recording.writer:
                recording.writer.seal()
        else:
            self._check_room()
            recording.flush()
        if recording.writer:
            self._unsynced.add(recording.writer.path)

    def _check_room(self) -> None:
        if self._free_bytes is None:
            folder = self.data.recordings if self.data.recordings.exists() else self.data.root
            self._free_bytes = shutil.disk_usage(folder).free
        if self._free_bytes <= self.settings.min_free_mb * MB:
            raise OSError(f"less than {self.settings.min_free_mb:g} MB of the disk is free")

    def _report(self, error: OSError | None) -> None:
        self._disk_error = None
        if error:
            self._disk_error = (
                f"Recording is paused: {error.strerror or error}. "
                f"Make room in {self.data.recordings}; it then goes on by itself."
            )
        self.alarm("disk", self._disk_error)

    def _maintain(self) -> None:
        maintenance.seal_abandoned(self.data.recordings)
        days, megabytes = self.settings.keep_days, self.settings.keep_mb
        if days or megabytes:
            for path in maintenance.expire(self.data.recordings, days, megabytes and megabytes * MB):
                self.note(f"Deleted the recording {path.stem}, as keep_days or keep_mb asks.")


def _add_lost(lost_s: dict[str, float], recording: OpenRecording, rows: int) -> None:
    if rows:
        header = recording.header
        lost_s[header.subject] = lost_s.get(header.subject, 0.0) + rows / header.signal.rate
