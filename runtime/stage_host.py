"""The worker of a stage: it joins the topics, steps the stage for each stream, and publishes."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import msgspec

from ..bus.calls import describe
from ..bus.frame import Frame, body
from ..bus.journal import Journal
from ..bus.publisher import Publisher
from ..bus.spans import BATCH
from ..errors import CardiobusError
from ..heart.events import Fault, Swap, in_order
from ..heart.signal import Signal
from . import kernels, plugins
from .batching import BatchRule, has_news
from .block_span import BlockSpan
from .config import checked
from .history import warm_up
from .manifest import Program
from .messages import SAMPLE_TYPE, Acks, Block, Stream, width
from .numba_import import light_numba
from .plugins.child import context
from .process import Process
from .service_table import SAMPLE_TOPICS, STAGES
from .stage import Stage, Step, StepResult
from .stage_builder import ALGORITHM_KEYS, build_stage, plugins_in, with_targets
from .stage_checkpoints import StageCheckpoints
from .stage_runner import Changes, StageRunner
from .stream_reader import CARRIED, SpanCursor, StreamReader, Subscription
from .wiring import inputs_of
from .worker import in_background

JOURNAL_S = 2.0
LONGEST_PLUGIN_STEP_S = 1.0


@dataclass(slots=True)
class _RunningStream:
    runner: StageRunner
    checkpoints: StageCheckpoints
    batches: BatchRule
    sample_inputs: list[tuple[int, str, int]]
    """For each topic that brings samples: its place among the inputs, its name and its channels."""
    is_stepping: bool = False
    """In a thread, which has the runner to itself meanwhile."""


class StageHost(StreamReader):
    """The worker that runs one stage for every stream.

    Takes all the blocks that are waiting in one step, which by a stage's contract changes no event.

    A stream with a plug-in, or with a swap, is stepped in a thread, so that no other has to wait for it.
    """

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self._topic = str(self.service.writes)
        self._section = self.config.settings.get(self.service.name, {})
        self.publisher = Publisher(
            self.link, self.name, self._topic, BlockSpan, self.folder / "log", deliver=process.deliver
        )
        self._running: dict[str, _RunningStream] = {}
        self._compiling: dict[str, Future[None]] = {}
        self.on("resend", self._topic, self.publisher.resend)
        context.go_live(self.config.bus.hang_s, self.config.bus.plugin_mb)
        if self.service.replayable or self.config.nodes:
            self.on("ack", None, self._on_acks)
        process.every_in_turn(JOURNAL_S, self._write_journals)

    def build(self, signal: Signal, changes: Mapping[str, Any]) -> Stage:
        """The stage as the config has it, with changes that may have come over the network."""
        named = {k: self.plugin(v) for k, v in changes.items() if k in ALGORITHM_KEYS and isinstance(v, str)}
        given = with_targets(self._section, self.config.plugins) | dict(changes) | named
        return build_stage(self.service, signal, checked(given, self.service.module.Settings, self.name))

    def plugins_of(self, changes: Changes) -> dict[str, str]:
        return plugins_in(self.service, with_targets(self._section | changes, self.config.plugins))

    def is_ready_for(self, stream: Stream) -> bool:
        """Kernels that the cache lacks are compiled first. The stage then catches up from the journals."""
        kind = stream.signal.kind
        if kind not in self._compiling:
            if not (missing := kernels.missing(self.service, self._section, kind)):
                return True
            self._compiling[kind] = in_background(lambda: kernels.compile_in_child(missing))
            self._compiling[kind].add_done_callback(lambda _: self.post(self.process.say_hello))
            self.process.report()
            if self.service.on_beat_path:
                with light_numba():  # While there is nothing else to do.
                    import_module("cardiobus.heart.jit")
        return self._compiling[kind].done()

    def begin(self, stream: Stream, head: int) -> dict[str, int] | None:
        folder, journal_bytes = self.folder / stream.id, self.config.bus.journal_mb << 20
        journal = Journal(folder, journal_bytes)
        self.publisher.open(stream.id, stream.subject, journal, self.service.replayable)
        readers = [reader.name for reader in self.manifest.readers_of(stream, self._topic)]
        if self.config.nodes and readers:
            journal.keep_from = 0  # Until each has said what it needs.
        checkpoints = StageCheckpoints(folder, stream, self.publisher, readers, journal_bytes // 8)
        if checkpoints.is_done:
            return None
        columns, hang_s = width(stream, self._topic), self.config.bus.hang_s
        runner = StageRunner(self.service.name, stream.signal, columns, self.build, self.plugins_of, hang_s)
        start = checkpoints.restore(runner)
        if not runner.has_plugin:
            with light_numba():
                runner.prepare()
        self._show_fault(stream, runner)
        topics = self.topics(stream)
        inputs = [
            (i, topic, width(stream, topic)) for i, topic in enumerate(topics) if topic in SAMPLE_TOPICS
        ]
        batches = BatchRule(stream, self.config.bus.block_ms)
        self._running[stream.id] = _RunningStream(runner, checkpoints, batches, inputs)
        return dict.fromkeys(topics, start)

    def needed_from(self, subscription: Subscription) -> int:
        return self._running[subscription.stream.id].checkpoints.needed_from

    def lane(self, stream: Stream, topic: str) -> str:
        inputs = set(self.topics(stream)) & set(self.service.every_tick)
        is_carried = any(stage.carries_raw and stage.writes in inputs for stage in STAGES.values())
        return CARRIED if topic == "raw" and is_carried else super().lane(stream, topic)

    def consume(self) -> None:
        super().consume()
        self.publisher.flush()

    def advance(self, subscription: Subscription) -> Block | None:
        running, cursors, newest = self._running.get(subscription.stream.id), subscription.cursors, None
        while running and not running.is_stepping and cursors[0].ready:
            runner = running.runner
            boundary = self._plugin_boundary(subscription, runner) if runner.has_plugin else runner.seq
            if not (spans := _next_spans(cursors, boundary)):
                break
            newest = spans[0].block
            self._step(subscription, running, spans)
        if newest is None or cursors[-1].ready:
            self._fetch_missing(cursors)
        return newest

    def _plugin_boundary(self, subscription: Subscription, runner: StageRunner) -> int:
        """Steps stay short. In a replay none reaches across what was published, as a fault would."""
        stream, span = subscription.stream, subscription.cursors[0].ready[0]
        blocks = int(LONGEST_PLUGIN_STEP_S * stream.signal.rate / max(span.sizes[0], 1))
        limits = (runner.seq, self.publisher.streams[stream.id].next, span.seq + max(blocks, 1))
        return min(limit for limit in limits if limit > span.seq)

    def _step(self, subscription: Subscription, running: _RunningStream, spans: list[BlockSpan]) -> None:
        first, lead = spans[0], spans[0].block
        step = Step(lead.start, lead.stop)
        for place, topic, channels in running.sample_inputs:
            setattr(step, topic, spans[place].block.samples(channels))
        for span in spans:
            if span.event_seqs:
                step.events = in_order([*step.events, *span.block.events])
        changes = [c.changes for c in lead.orders if c.service == self.service.name] if lead.orders else ()
        runner = running.runner
        if (runner.has_plugin or changes) and first.seq >= runner.seq:
            work = partial(runner.process, first.seq, first.end, step, changes, lead.last)
            self._step_in_thread(subscription, running, first, work)
        elif (result := runner.process(first.seq, first.end, step, changes, lead.last)) is not None:
            answer = self._answer(first, result)
            if running.batches.ends_with(answer.block) or (step.events and has_news(step.events)):
                self.publisher.publish(answer)
                if result.events and self.service.on_beat_path:
                    self.publisher.flush()  # A beat does not wait for the other subjects' steps.
                self._after_batch(subscription, running, answer.block)
                if not lead.last:
                    running.checkpoints.save_if_due(runner)
            else:
                self.publisher.publish(answer, end_batch=False)

    def _answer(self, given: BlockSpan, result: StepResult) -> BlockSpan:
        data = b"" if result.samples is None else result.samples.astype(SAMPLE_TYPE, copy=False).tobytes()
        return given.answer(data, result.events, self.service.carries_raw)

    def _step_in_thread(
        self,
        subscription: Subscription,
        running: _RunningStream,
        given: BlockSpan,
        process: Callable[[], Any],
    ) -> None:
        """A replay need not fail where this step does, so output is logged and a change saved at once."""
        runner, checkpoints = running.runner, running.checkpoints
        before, is_due = runner.changes, checkpoints.is_due(runner)

        def work() -> StepResult:
            result: StepResult = process()
            if is_due or runner.changes is not before:
                runner.hold_snapshot()
            return result

        def publish(outcome: Future[StepResult]) -> None:
            if self._running.get(given.stream) is not running:
                return
            answer, running.is_stepping = self._answer(given, outcome.result()), False
            self.publisher.publish(answer, running.batches.ends_with(answer.block))
            self._after_batch(subscription, running, answer.block)
            if runner.changes is not before and not answer.block.last:
                checkpoints.save(runner)
            elif is_due and not answer.block.last:
                checkpoints.save_if_due(runner)
            self.touch([given])

        running.is_stepping = True
        self.publisher.durable |= runner.has_plugin
        in_background(work).add_done_callback(lambda outcome: self.post(partial(publish, outcome)))

    def _after_batch(self, subscription: Subscription, running: _RunningStream, block: Block) -> None:
        stream = subscription.stream
        for event in block.events:
            if type(event) in (Fault, Swap):
                self._show_fault(stream, running.runner)
        if block.last:
            self._running.pop(stream.id).checkpoints.finish()
            self.alarm(stream.id, None)
            self.finished(subscription)

    def _show_fault(self, stream: Stream, runner: StageRunner) -> None:
        self.alarm(stream.id, runner.fault and f"{stream.subject}: {runner.fault}")
        self.process.soon(self.process.report)

    def _fetch_missing(self, cursors: Sequence[SpanCursor]) -> None:
        """Ask for the blocks that one topic lacks and another has, where they would come late or not at all.

        A beat waits for the batch with its samples, unless somebody is reading our topic live.
        """
        for leader in (cursor for cursor in cursors if cursor.ready):
            is_awaited = has_news(leader.ready[-1].block.events) and self.publisher.is_read_live
            for cursor in cursors:
                if cursor.lane == CARRIED or (cursor.lane == BATCH and is_awaited and self.service.urgent):
                    cursor.head = max(cursor.head, leader.received)

    def _on_acks(self, frame: Frame) -> None:
        acks: Acks = body(frame, Acks)
        for id, ack in acks.streams.items():
            if id in self._running:
                self._running[id].checkpoints.on_ack(acks.reader, ack)

    def _write_journals(self) -> None:
        self.publisher.write_journals()
        # While a stream flows, its next span shows any loss.
        if self.publisher.end_idle_batches():
            self.publisher.advertise()
        for id in self.alarms.keys() & self._running.keys():
            self._show_fault(self.subscriptions[id].stream, self._running[id].runner)
        is_failing = any(running.checkpoints.is_failing for running in self._running.values())
        is_failing |= any(stream.journal.in_memory for stream in self.publisher.streams.values())
        self.alarm("disk", f"{self.name} cannot save its state: is the disk full?" if is_failing else None)

    def on_hello(self) -> None:
        if self.publisher.streams:
            self.publisher.advertise()

    def on_standstill(self) -> None:
        """A reader may have missed our last span, as just after a restart, and no next one would show it."""
        self.publisher.advertise()

    def forget(self, subscription: Subscription) -> None:
        self._running.pop(subscription.stream.id, None)
        self.alarm(subscription.stream.id, None)
        self.publisher.forget(subscription.stream.id)

    def close(self) -> None:
        for id, running in self._running.items():
            if running.is_stepping or running.runner.has_plugin:
                self.publisher.write_journal(id)
            else:
                running.checkpoints.save(running.runner)

    @cached_property
    def _settings(self) -> dict[str, Any]:
        defaults: dict[str, Any] = msgspec.to_builtins(self.service.module.Settings())
        return defaults | self._section

    def describe(self) -> dict[str, Any]:
        changes = {
            self.subscriptions[id].stream.subject: running.runner.changes
            for id, running in self._running.items()
            if running.runner.changes
        }
        compiling = not all(each.done() for each in self._compiling.values())
        return {"settings": self._settings, "changes": changes, "compiling": compiling}

    def do_choices(self) -> list[str]:
        """The names that `swap` takes."""
        built_in = self.service.module.ALGORITHMS
        return [*built_in, *plugins.offered(self.service.plugin_role), *self.config.plugins]

    def do_try_settings(self, changes: Changes, signals: dict[str, Signal]) -> Future[list[str]]:
        """Try new settings beside the running stage, which neither waits for them nor fails with them.

        Returns the keys of the `signals` that this stage serves. Those of running streams are their ids.
        A stream counts even if it is not open here yet, as just after a restart.
        """
        trials = {}
        for key, signal in signals.items():
            if running := self._running.get(key):
                trials[key] = signal, running.runner.changes | changes, running.runner.history
            elif inputs_of(self.service, signal):
                trials[key] = signal, changes, []
        return in_background(lambda: [key for key, trial in trials.items() if self._try(*trial)])

    def _try(self, signal: Signal, changes: Changes, history: list[Step]) -> bool:
        kernels.compile_in_child(kernels.missing(self.service, changes, signal.kind))
        try:
            warm_up(self.build(signal, changes), history, signal.rate)
        except Exception as error:
            cause = describe(error).rstrip(".")
            raise CardiobusError(f"{cause}. The old {self.service.name} is still running.") from error
        return True


def _next_spans(cursors: Sequence[SpanCursor], boundary: int) -> list[BlockSpan] | None:
    """For each topic, one span of the same blocks: as many as all have brought, but not across `boundary`."""
    first = cursors[0].ready[0]
    for cursor in cursors:
        if not (ready := cursor.ready):
            return None
        if len(ready) > 1 or ready[0].seq != first.seq or ready[0].end != first.end or first.seq < boundary:
            return _aligned_spans(cursors, boundary)
    return [cursor.ready.pop() for cursor in cursors]  # The usual case, with nothing to join or cut.


def _aligned_spans(cursors: Sequence[SpanCursor], boundary: int) -> list[BlockSpan] | None:
    while all(cursor.ready for cursor in cursors):
        seq = max(cursor.next for cursor in cursors)
        # Where one topic's blocks have expired, those of the others are of no use.
        if not any([cursor.take(seq) for cursor in cursors]):  # noqa: C419
            for cursor in cursors:
                if len(cursor.ready) > 1:
                    cursor.ready = deque(BlockSpan.joined(cursor.ready))
            end = min(cursor.ready[0].end for cursor in cursors)
            return [cursor.take(min(end, boundary) if seq < boundary else end)[0] for cursor in cursors]
    return None
