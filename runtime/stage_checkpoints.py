"""When a stage saves its state for one stream, and what must be in its journal by then."""

import time
from collections import deque
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..bus import checkpoint
from ..bus.publisher import Publisher
from .block_span import BlockSpan
from .messages import Ack, Stream
from .stage_runner import StageRunner

CHECKPOINT_S = 60.0
_BLOCK_BYTES, _EVENT_BYTES_A_SECOND = 8, 1000
_DONE = "done"


class _Snapshot(NamedTuple):
    seq: int
    journalled: float
    state: dict[str, Any]


class StageCheckpoints:
    """A restart replays from the checkpoint, so the journal must hold the earlier frames that readers need.

    Most stages write their journal and then their state. A stage whose output is `replayable` keeps it in
    memory, and saves a state older than any of its `readers` needs. Only while a reader stays far behind
    does that output go to the disk. `most_bytes` bounds the input that a restart has to replay.
    """

    def __init__(
        self,
        folder: Path,
        stream: Stream,
        publisher: Publisher[BlockSpan],
        readers: Collection[str],
        most_bytes: int,
    ) -> None:
        self._path, self._id, self._publisher = folder / "checkpoint", stream.id, publisher
        self._needs: dict[str, float] = dict.fromkeys(readers, 0)
        self._most_bytes, self._saved_bytes = most_bytes, 0.0
        self._sample_bytes = 4 * len(stream.signal.channels) + _EVENT_BYTES_A_SECOND / stream.signal.rate
        self._unsaved: deque[_Snapshot] = deque()
        # Subjects that began together must not all stop the loop for their checkpoints together.
        self._due = time.monotonic() + CHECKPOINT_S * (1 - stream.stagger)
        saved = checkpoint.load(self._path)
        self.is_done: bool = saved == _DONE
        self.needed_from = 0
        self.is_failing = False
        self._saved: Mapping[str, Any] | None = None if self.is_done else saved

    def restore(self, runner: StageRunner) -> int:
        """Returns the sequence number to read from."""
        saved, self._saved = self._saved, None
        self.needed_from = runner.restore(saved) if saved else 0
        self._saved_bytes = self._journalled(runner)
        return self.needed_from

    def on_ack(self, reader: str, ack: Ack) -> None:
        if reader in self._needs:
            self._needs[reader] = float("inf") if ack.done else ack.needed_from
            self._publisher.streams[self._id].journal.keep_from = min(self._needs.values())

    def is_due(self, runner: StageRunner) -> bool:
        return (
            self._journalled(runner) - self._saved_bytes >= self._most_bytes or time.monotonic() >= self._due
        )

    def save_if_due(self, runner: StageRunner) -> None:
        if self._journalled(runner) - self._saved_bytes >= self._most_bytes:
            self.save(runner)
        elif time.monotonic() >= self._due:
            if self._publisher.streams[self._id].replayable:
                self._save_behind_readers(runner)
            else:
                self.save(runner)

    def save(self, runner: StageRunner) -> None:
        self._publisher.write_journal(self._id)
        self._unsaved.clear()
        self._write(self._snapshot(runner))

    def finish(self) -> None:
        self._publisher.write_journal(self._id)
        checkpoint.save(self._path, _DONE)

    def _save_behind_readers(self, runner: StageRunner) -> None:
        self._unsaved.append(self._snapshot(runner))
        needed, usable = min(self._needs.values(), default=runner.seq), None
        while self._unsaved and self._unsaved[0].seq <= needed:
            usable = self._unsaved.popleft()
        if usable:
            self._write(usable)
            self._publisher.discard_before(self._id, usable.seq)

    def _journalled(self, runner: StageRunner) -> float:
        """A generous estimate of the bytes that the largest journal upstream has taken so far."""
        return runner.position * self._sample_bytes + runner.seq * _BLOCK_BYTES

    def _snapshot(self, runner: StageRunner) -> _Snapshot:
        self._due = time.monotonic() + CHECKPOINT_S
        return _Snapshot(runner.seq, self._journalled(runner), runner.snapshot())

    def _write(self, snapshot: _Snapshot) -> None:
        self._saved_bytes = snapshot.journalled
        self.is_failing = not checkpoint.save(self._path, snapshot.state)
        if not self.is_failing:
            self.needed_from = snapshot.state["history"]
