"""The runner of one stage on one stream: its recent history, swaps, and recovery from faults."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from ..bus.calls import describe
from ..bus.frame import encode
from ..bus.state import freeze, thaw
from ..heart.events import AnyEvent, Event, Fault, Gap, Swap, in_order
from ..heart.signal import Signal
from . import plugins
from .history import History, warm_up
from .plugins.pace import Pace
from .plugins.proxies import PluginProxy, resume
from .process import log
from .service_table import STAGES, TOPICS
from .stage import Stage, Step, StepResult
from .stage_builder import ALGORITHM_KEYS

_decode_events = msgspec.msgpack.Decoder(list[AnyEvent]).decode

Changes = dict[str, Any]
Build = Callable[[Signal, Mapping[str, Any]], Stage]
PluginsOf = Callable[[Changes], Mapping[str, str]]


class StageRunner:
    """Steps a stage through a stream's blocks. `seq` is the next block's.

    `build` makes the stage, with `changes` to the config's settings, and `plugins_of` names the plug-ins
    that it then has. `fault` tells of the last failure, until a swap or a recovery. If it
    `has_plugin`, a step or a snapshot may wait long for another process.
    """

    def __init__(
        self,
        service: str,
        signal: Signal,
        width: int,
        build: Build,
        plugins_of: PluginsOf = lambda changes: {},
        most_behind_s: float = float("inf"),
    ) -> None:
        self._service, self._signal, self._width = service, signal, width
        self._build, self._plugins_of, self._most_behind_s = build, plugins_of, most_behind_s
        self._use({})
        self._fallback: Changes | None = None
        self.seq = self.position = 0
        self.fault: str | None = None
        self._faulty = False
        self._history = History(signal.rate)
        self._stage: Stage | None = None
        self._frozen: bytes | None = None
        self._held: tuple[int, dict[str, Any]] | None = None

    @property
    def history(self) -> list[Step]:
        return self._history.steps

    def prepare(self) -> None:
        """Load a built-in stage ahead of its first block, which tries again and reports any fault."""
        with suppress(Exception):
            fresh, frozen = self._build(self._signal, self.changes), self._frozen
            stage = self._thaw()[0] if self.seq else fresh
            if stage and stage.settings == fresh.settings:
                self._stage = stage
            elif stage:
                self._frozen = frozen

    def process(
        self, seq: int, end: int, step: Step, orders: Sequence[Changes], last: bool
    ) -> StepResult | None:
        """Step through blocks `seq` to before `end`. Those before the checkpoint only refill the history."""
        if seq < self.seq:
            self._history.add(seq, step)
            return None
        events = self._skip_expired(step) if step.start != self.position else []
        output = self._attempt(step, last)
        self._history.add(seq, step)
        self.seq, self.position = end, step.stop
        for changes in orders:
            events += self._swap(changes)
        if events or len(output.events) > 1:
            output.events = in_order(events + output.events)
        return output

    def snapshot(self) -> dict[str, Any]:
        """A stage whose state is not plain data is left out, and warmed up again after a restart."""
        if self._held and self._held[0] == self.seq:
            return self._held[1]
        stage = self._frozen
        with suppress(TypeError, RecursionError, OverflowError):
            stage = freeze(self._stage) if self._stage else stage
        return {
            "stage": stage,
            "history": self._history.first_seq(self.seq),
            "plain": [self.changes, self._fallback, self.seq, self.position, self._faulty, self.fault],
        }

    def hold_snapshot(self) -> None:
        """Take the snapshot in the stepping thread, so that the event loop never waits for a plug-in."""
        self._held = self.seq, self.snapshot()

    def restore(self, snapshot: Mapping[str, Any]) -> int:
        """Returns the sequence number to read from, which lies as far back as the history did."""
        changes, self._fallback, self.seq, self.position, self._faulty, self.fault = snapshot["plain"]
        self._use(changes)
        self._stage, self._frozen = None, snapshot["stage"]
        return int(snapshot["history"])

    def _use(self, changes: Changes) -> None:
        self.changes = changes
        self._pace = Pace(self._most_behind_s) if self._plugins_of(changes) else None
        self.has_plugin = self._pace is not None

    def _attempt(self, step: Step, last: bool) -> StepResult:
        pace = self._pace
        if pace and self._time(step.stop) < pace.rests_until:
            return self._blank(step, [])
        started: list[Event] = []
        try:
            if self._stage is None:
                started = self._start()
            assert self._stage
            output = self._paced_step(self._stage, step, pace) if pace else self._stage.step(step)
            if last:
                output.events += self._stage.finish()
            if self._width or output.events:
                self._validate(step, output)
        except Exception as error:
            output = self._recover(step, last, error)
        else:
            if self._faulty:
                self._faulty, self.fault = False, None
        return StepResult(started + output.events, output.samples) if started else output

    def _paced_step(self, stage: Stage, step: Step, pace: Pace) -> StepResult:
        """The check comes before the step, whose events would otherwise be lost."""
        pace.check(f"{self._service} {' with '.join(self._plugins_of(self.changes).values())}")
        began = time.monotonic()
        output = stage.step(step)
        pace.add(time.monotonic() - began, (step.stop - step.start) / self._signal.rate)
        return output

    def _start(self) -> list[Event]:
        """From the checkpoint if all of it can be resumed. Otherwise as in a swap, with a warm-up."""
        if self._faulty and self._pace:
            self._history.clear()  # It holds what the plug-in failed on.
        try:
            # This loads the modules whose classes the checkpoint holds.
            fresh = self._build(self._signal, self.changes)
        finally:
            self._stage, proxies = self._thaw()
        is_exact = self._stage and self._stage.settings == fresh.settings and resume(proxies)
        return [] if is_exact else self._hand_over(fresh)

    def _thaw(self) -> tuple[Stage | None, list[PluginProxy]]:
        frozen, self._frozen, objects = self._frozen, None, list[Any]()
        try:
            stage = thaw(frozen, list(plugins.trusted), objects=objects) if frozen else None
        except ValueError as error:
            log.warning("The stage starts from its recent history, not its checkpoint: %s", error)
            return None, []
        return stage, [each for each in objects if isinstance(each, PluginProxy)]

    def _hand_over(self, fresh: Stage) -> list[Event]:
        old, warm_up_events = self._stage, warm_up(fresh, self.history, self._signal.rate)
        events: list[Event] = []
        if type(old) is type(fresh):
            events = fresh.take_over(old, warm_up_events)
        elif old:
            with suppress(Exception):  # It may be the one that has failed.
                events = old.finish()
        self._stage = fresh
        return events

    def _validate(self, step: Step, output: StepResult) -> None:
        """Raise for output that readers would refuse, or they would wait for this block for ever."""
        if self._width and getattr(output.samples, "shape", None) != (step.stop - step.start, self._width):
            raise ValueError("the samples that came out have another shape than those that went in")
        if output.events:
            _decode_events(encode(output.events))

    def _swap(self, changes: Changes) -> list[Event]:
        before, previous = self.changes, self._algorithm()
        keeps_plugin = self.has_plugin and changes.keys().isdisjoint(ALGORITHM_KEYS)
        try:
            events = self._hand_over(self._build(self._signal, before | changes))
        except Exception as error:
            return [self._swap_event(previous, changes, describe(error))]
        self._use(before | changes)
        self._fallback, self.fault = (self._fallback or {}) | changes if keeps_plugin else before, None
        return [*events, self._swap_event(previous, changes, None)]

    def _recover(self, step: Step, last: bool, error: Exception) -> StepResult:
        """Give the block to the algorithm before, or to the default. If there is none, set it aside."""
        failed, previous, cause = self.changes, self._algorithm(), describe(error).rstrip(".")
        for changes in self._fallbacks():
            try:
                events = self._hand_over(self._build(self._signal, changes))
            except Exception:
                log.exception("The stage could not fall back to %s", changes)
                continue
            self._use(changes)
            self._faulty = False
            self.fault = f"{cause}. {self._algorithm()} has taken over."
            events += [
                self._swap_event(previous, failed, cause),
                self._fault_event(self.position, self.fault),
            ]
            output = self._attempt(step, last)
            return StepResult(events + output.events, output.samples)
        return self._set_aside(step, cause)

    def _fallbacks(self) -> Iterator[Changes]:
        fallback, self._fallback = self._fallback, None
        if fallback is not None and fallback != self.changes:
            yield fallback
        named = self._plugins_of(self.changes)
        if "shadow" in named:
            yield self.changes | {"shadow": None}
        if named.get("algorithm", "default") != "default":
            yield self.changes | {"algorithm": "default"}

    def _set_aside(self, step: Step, cause: str) -> StepResult:
        events: list[Event] = []
        if is_first_fault := not self._faulty:
            log.exception("The block at sample %d was set aside", step.start)
            events.append(self._fault_event(step.stop, cause))
        self._faulty, self.fault = True, f"{cause}. It skips signal until it works again."
        if self._pace:
            self._pace.rest(self._time(step.stop))
            self._stage = None
            return self._blank(step, events)
        try:
            fresh = self._build(self._signal, self.changes)
            events += fresh.take_over(self._stage, []) if self._stage else []
            self._stage = fresh
        except Exception:
            if is_first_fault:
                log.exception("The stage could not be reset after its fault")
        return self._blank(step, events)

    def _blank(self, step: Step, events: list[Event]) -> StepResult:
        return StepResult(events, np.full((step.stop - step.start, self._width), np.nan, np.float32))

    def _algorithm(self) -> str:
        return str(self._stage.settings.algorithm) if self._stage else "none"

    def _swap_event(self, previous: str, changes: Changes, error: str | None) -> Swap:
        now, sample = self._time(self.position), self.position
        return Swap(
            t=now,
            decided=now,
            service=self._service,
            sample=sample,
            previous=previous,
            changes=changes,
            error=error,
        )

    def _fault_event(self, stop: int, cause: str) -> Fault:
        return Fault(t=self._time(stop), decided=self._time(stop), service=self._service, error=cause)

    def _skip_expired(self, step: Step) -> list[Event]:
        """Blocks expired before this stage could read them: end what was, and begin anew."""
        events: list[Event] = []
        try:
            events = self._stage.finish() if self._stage and self.position else []
        except Exception:
            log.exception("The stage could not close what was open before the expired blocks")
        self._history.clear()
        self._stage = self._frozen = None
        if Gap in TOPICS[str(STAGES[self._service].writes)] and step.start > self.position:
            start, end = self.position / self._signal.rate, step.start / self._signal.rate
            events.append(Gap(t=start, end=end, decided=end))
        return events

    def _time(self, stop: int) -> float:
        return max(stop - 1, 0) / self._signal.rate
