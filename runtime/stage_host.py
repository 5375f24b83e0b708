"""The process of a stage: it joins the topics block by block, steps, publishes and checkpoints."""

import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ..bus import checkpoint
from ..bus.calls import describe
from ..bus.publisher import Publisher
from ..bus.subscriber import Cursor
from ..errors import CardiobusError
from ..heart.events import Fault, Swap
from ..heart.signal import Signal
from . import plugins
from .config import checked
from .data_dir import DataDir
from .manifest import Manifest, Program
from .messages import Block, Stream
from .numba_import import numba_without_blas
from .process import in_background
from .stage import Stage, Step, StepResult, join_topics
from .stage_runner import Changes, StageRunner, warm_up
from .stream_reader import StreamReader, Subscription, width
from .table import STAGES

CHECKPOINT_S = 10.0
CHECKPOINT_BLOCKS = 1000
IDLE_BLOCKS_WAIT_S = 0.2
_SAMPLE_TOPICS = ("raw", "filtered")
_PACE_TOPICS = ("filtered", "beats")
"""Here even a block without events is awaited: the sound must know at once that a beat is late."""


@dataclass
class _Unsaved:
    """What a restart would have to replay, all of which the journals upstream must still hold."""

    blocks: int = 0
    size: int = 0
    since: float = field(default_factory=time.monotonic)


class StageHost(StreamReader):
    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        self.service = STAGES[program.service]
        self._topic = str(self.service.writes)
        self._journal_bytes = self.config.bus.journal_mb * 2**20
        self.publisher = Publisher(self.link, self.name, self._topic, self.folder, self._journal_bytes)
        self._runners: dict[str, StageRunner] = {}
        self._unsaved: dict[str, _Unsaved] = {}
        self.on("resend", self._topic, self.publisher.resend)
        self.every(0.5, self._advertise)
        self.every(IDLE_BLOCKS_WAIT_S, self.publisher.flush)

    def build(self, signal: Signal, changes: Mapping[str, Any]) -> Stage:
        """The stage as the config has it, with changes that may have come over the network."""
        section = self.config.settings.get(self.service.name, {})
        given = {k: self.config.plugins.get(v, v) if isinstance(v, str) else v for k, v in section.items()}
        given |= {k: self.plugin(v) if isinstance(v, str) else v for k, v in changes.items()}
        stage: Stage = self.service.load()(signal, checked(given, self.service.module.Settings, self.name))
        return stage

    def begin(self, stream: Stream, head: int) -> dict[str, int] | None:
        self.publisher.open(stream.id)
        saved = checkpoint.load(self._checkpoint(stream.id))
        if saved == "done":
            return None
        with nullcontext() if self._has_plugin() else numba_without_blas():
            track = StageRunner(self.service.name, stream.signal, width(stream, self._topic), self.build)
        self._runners[stream.id], self._unsaved[stream.id] = track, _Unsaved()
        # Subjects that began together must not all stop the loop for their checkpoints together.
        self._unsaved[stream.id].since -= CHECKPOINT_S * stream.stagger
        return dict.fromkeys(self.topics(stream), track.restore(saved) if saved else 0)

    def _has_plugin(self) -> bool:
        section, built_in = self.config.settings.get(self.service.name, {}), self.service.module.ALGORITHMS
        return any(section[key] not in built_in for key in ("algorithm", "shadow") if key in section)

    def advance(self, following: Subscription, cursor: Cursor) -> None:
        while following.cursors and (blocks := self._join(following)):
            seq = following.cursors[0].next
            for each in following.cursors:
                each.pop()
            self._step(following, seq, blocks)

    def _join(self, following: Subscription) -> dict[str, Block] | None:
        """The blocks with the next sequence number, once every topic has brought its own."""
        furthest = max(cursor.next for cursor in following.cursors)
        for cursor in following.cursors:
            cursor.skip_to(furthest)
            if not cursor.ready:
                return None
        blocks = {c.topic: block for c in following.cursors if (block := self.peek(following, c))}
        return blocks if len(blocks) == len(following.cursors) else None

    def _step(self, following: Subscription, seq: int, blocks: Mapping[str, Block]) -> None:
        stream, lead = following.stream, next(iter(blocks.values()))
        inputs = {
            topic: StepResult(
                list(block.events), block.samples(width(stream, topic)) if topic in _SAMPLE_TOPICS else None
            )
            for topic, block in blocks.items()
        }
        orders = [order.changes for order in lead.orders if order.service == self.service.name]
        output = self._runners[stream.id].process_block(
            seq, join_topics(lead.start, lead.stop, inputs), orders, lead.last
        )
        if output is None:
            return
        data = b"" if output.samples is None else np.asarray(output.samples, "<f4").tobytes()
        block = msgspec.structs.replace(lead, data=data, events=output.events)
        has_news = bool(output.events or lead.last or any(part.events for part in inputs.values()))
        urgent = has_news or following.faster_than_real_time or self._topic in _PACE_TOPICS
        self.publisher.publish(stream.subject, stream.id, seq, block, urgent)
        self._report(stream, output)
        if lead.last:
            checkpoint.save(self._checkpoint(stream.id), "done")
            del self._runners[stream.id]
            self.finished(following)
        elif self._overdue(self._unsaved[stream.id], lead) or orders:
            self._save(stream.id)

    def _report(self, stream: Stream, output: StepResult) -> None:
        for event in output.events:
            if isinstance(event, Fault):
                self.note(f"{self.name} set a block of {stream.subject} aside: {event.error}")
            elif isinstance(event, Swap) and event.error:
                self.note(f"{self.name} keeps its old settings for {stream.subject}: {event.error}")

    def _overdue(self, unsaved: _Unsaved, block: Block) -> bool:
        unsaved.blocks += 1
        unsaved.size += len(block.data)
        return (
            unsaved.blocks >= CHECKPOINT_BLOCKS
            or unsaved.size >= self._journal_bytes // 8
            or time.monotonic() - unsaved.since >= CHECKPOINT_S
        )

    def _save(self, id: str) -> None:
        self._unsaved[id] = _Unsaved()
        saved = checkpoint.save(self._checkpoint(id), self._runners[id].snapshot())
        self.alarm("disk", None if saved else f"{self.name} cannot save its state: is the disk full?")

    def _checkpoint(self, id: str) -> Path:
        return self.folder / id / "checkpoint"

    def _advertise(self) -> None:
        if self.publisher.journals:
            self.publisher.advertise()

    def forget(self, following: Subscription) -> None:
        self._runners.pop(following.stream.id, None)
        self._unsaved.pop(following.stream.id, None)
        self.publisher.forget(following.stream.id)

    def close(self) -> None:
        for id in self._runners:
            self._save(id)

    def describe(self) -> dict[str, Any]:
        configured = self.config.settings.get(self.service.name, {})
        base = msgspec.to_builtins(self.service.module.Settings()) | configured
        changed = {
            self.subscriptions[id].stream.subject: track.changes for id, track in self._runners.items()
        }
        return {"settings": base, "changes": {subject: c for subject, c in changed.items() if c}}

    def do_choices(self) -> list[str]:
        """The names that `swap` takes."""
        built_in = self.service.module.ALGORITHMS
        return [*built_in, *plugins.entry_points(self.service.plugin_role), *self.config.plugins]

    def do_try_settings(self, changes: Changes, streams: list[str]) -> Future[list[str]]:
        """Try a newcomer beside the running stage, which neither waits for it to load nor fails with it.

        Returns those of the streams that this process serves.
        """
        trials = {
            id: (self.subscriptions[id].stream.signal, track.changes | changes, track.history)
            for id, track in self._runners.items()
            if id in streams
        }
        return in_background(lambda: [id for id, trial in trials.items() if self._try(*trial)])

    def _try(self, signal: Signal, changes: Changes, history: list[Step]) -> bool:
        try:
            warm_up(self.build(signal, changes), history)
        except CardiobusError:
            raise
        except Exception as error:
            raise CardiobusError(
                f"The new {self.service.name} failed on the recent signal ({describe(error)}). "
                "The old one is still running."
            ) from error
        return True
