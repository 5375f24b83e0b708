"""The recorder: the raw samples and every event of each stream, to an MCAP file."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from ..errors import CardiobusError
from ..formats.recording import Header, maintenance
from ..formats.recording.open_recording import OpenRecording
from ..runtime.config import Section
from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest, Program
from ..runtime.messages import Block, Stream
from ..runtime.process import in_background
from ..runtime.sink import Sink
from ..runtime.stream_reader import Subscription

FLUSH_S = 0.4
UPKEEP_S = 60.0
MB = 1_000_000


class Settings(Section, frozen=True):
    record: bool = True
    min_free_mb: Annotated[float, Meta(ge=0)] = 100.0
    keep_days: Annotated[float, Meta(gt=0)] | None = None
    keep_mb: Annotated[float, Meta(gt=0)] | None = None


class Recorder(Sink):
    """The files hold the cursors. `state` holds only what commands asked for: who is recorded, and when."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        self.settings = self.section("recorder", Settings)
        if self.state.get("run") != manifest.run:
            self.state |= {"run": manifest.run, "everyone": self.settings.record, "subjects": {}}
        self.state.setdefault("spans", {})
        self.takes: dict[str, list[OpenRecording]] = {}
        self._heads: dict[str, int] = {}
        self._ending: list[OpenRecording] = []
        self._unsynced: set[Path] = set()
        self._syncing = in_background(lambda: None)
        self._trouble: str | None = None
        self.every(UPKEEP_S, self._keep_up)
        self.every(FLUSH_S, self._flush)

    def do_record(self, on: bool = True, subject: str | None = None) -> dict[str, Any]:
        """Start or stop recording one subject, or all of them, those yet to come included."""
        streams = [each.stream for each in self.subscriptions.values() if each.stream.id in self.takes]
        if subject is None:
            self.state |= {"everyone": on, "subjects": {}}
        elif any(stream.subject == subject for stream in streams):
            self.state["subjects"][subject] = on
        else:
            raise CardiobusError(f"No subject {subject!r} is running. `cardiobus status` shows who is.")
        for stream in streams:
            self._obey_wish(stream)
        self.save()
        return self.describe()

    def describe(self) -> dict[str, Any]:
        recording = {
            take.header.subject: take.writer.path.name if take.writer else None
            for take in self._open_takes()
            if take.until is None
        }
        return {"record": self.state["everyone"], "recording": recording}

    def resume(self, stream: Stream) -> dict[str, int] | None:
        heard = super().resume(stream)
        if heard is None:
            return None
        spans = self.state["spans"].get(stream.id, [(0, None)] if self._wanted(stream) else [])
        takes = self.takes[stream.id] = [self._take_for(stream, *span) for span in spans]
        self._heads[stream.id] = max(heard.values(), default=0)
        if not takes:
            return heard
        return {topic: min(take.cursors[topic] for take in takes) for topic in takes[0].cursors}

    def on_block(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        self._heads[stream.id] = max(self._heads[stream.id], seq + 1)
        samples = block.samples(len(stream.signal.channels)) if topic == "raw" else None
        for take in tuple(self.takes[stream.id]):
            if take.admits(topic, seq):
                if not (take.writer or self._trouble):
                    self._begin(take, block.start)
                take.add(block.start, samples, block.events)
                if take.due and not self._trouble:
                    self._flush()

    def on_close(self, stream: Stream) -> None:
        self._ending += self.takes.pop(stream.id, [])
        self._heads.pop(stream.id, None)
        self._flush()

    def forget(self, following: Subscription) -> None:
        super().forget(following)
        self.state["spans"].pop(following.stream.id, None)

    def save(self) -> None:
        for id, takes in self.takes.items():
            self.state["spans"][id] = [(take.header.since, take.until) for take in takes]
        super().save()

    def close(self) -> None:
        super().close()
        # Sealed files can be continued, so this is right for a restart as well as for the end.
        self._ending += self._open_takes()
        self.takes.clear()
        self._flush()
        maintenance.sync(self._unsynced)

    def _wanted(self, stream: Stream) -> bool:
        return bool(self.state["subjects"].get(stream.subject, self.state["everyone"]))

    def _obey_wish(self, stream: Stream) -> None:
        takes, head = self.takes[stream.id], self._heads[stream.id]
        last = takes[-1] if takes else None
        if not self._wanted(stream):
            if last and last.until is None:
                last.until = max(head, *last.cursors.values())
        elif last and (last.until is None or last.until >= head):
            last.until = None
        else:
            takes.append(self._take_for(stream, head, None))

    def _take_for(self, stream: Stream, since: int, until: int | None) -> OpenRecording:
        header = Header(
            subject=stream.subject,
            stream=stream.id,
            signal=stream.signal,
            started=stream.started,
            since=since,
            source=stream.input,
            run=stream.run,
        )
        return OpenRecording(self.data.recordings, header, self.topics(stream), until)

    def _open_takes(self) -> Iterator[OpenRecording]:
        return (take for takes in self.takes.values() for take in takes)

    def _begin(self, take: OpenRecording, first: int) -> None:
        try:
            self._check_room()
            take.begin(first)
        except OSError as error:
            self._report(error)

    def _flush(self) -> None:
        for takes in self.takes.values():
            self._ending += [take for take in takes if take.complete]
            takes[:] = [take for take in takes if not take.complete]
        trouble = None
        for take in [*self._open_takes(), *self._ending]:
            try:
                self._write(take)
            except OSError as error:
                trouble = error
        self._report(trouble)
        if self._unsynced and self._syncing.done():
            paths, self._unsynced = self._unsynced, set()
            self._syncing = in_background(lambda: maintenance.sync(paths))

    def _write(self, take: OpenRecording) -> None:
        if take in self._ending:
            take.flush()  # The end of a recording may use the space that is kept free.
            self._ending.remove(take)
            if take.writer:
                take.writer.seal()
        else:
            self._check_room()
            take.flush()
        if take.writer:
            self._unsynced.add(take.writer.path)

    def _check_room(self) -> None:
        folder = self.data.recordings if self.data.recordings.exists() else self.data.root
        if shutil.disk_usage(folder).free <= self.settings.min_free_mb * MB:
            raise OSError(f"less than {self.settings.min_free_mb:g} MB of the disk is free")

    def _report(self, error: OSError | None) -> None:
        self._trouble = None
        if error:
            self._trouble = (
                f"Recording is paused: {error.strerror or error}. "
                f"Make room in {self.data.recordings}; it then goes on by itself."
            )
        self.alarm("disk", self._trouble)

    def _keep_up(self) -> None:
        maintenance.seal_abandoned(self.data.recordings)
        days, megabytes = self.settings.keep_days, self.settings.keep_mb
        if days or megabytes:
            for path in maintenance.expire(self.data.recordings, days, megabytes and megabytes * MB):
                self.note(f"Deleted the recording {path.stem}, as keep_days or keep_mb asks.")
