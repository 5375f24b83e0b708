"""The runner of one stage on one stream: its recent history, swaps, and recovery from faults."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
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
from .process import log
from .stage import Stage, Step, StepResult
from .table import STAGES, TOPICS

HISTORY_S = 30.0
_decode_events = msgspec.msgpack.Decoder(list[AnyEvent]).decode

Changes = dict[str, Any]
Build = Callable[[Signal, Mapping[str, Any]], Stage]


class StageRunner:
    """Steps a stage through a stream's blocks. `seq` is the next block's.

    `build` makes the stage, with `changes` to the config's settings.
    """

    def __init__(self, service: str, signal: Signal, width: int, build: Build) -> None:
        self._service, self._signal, self._width, self._build = service, signal, width, build
        self.changes: Changes = {}
        self._fallback: Changes | None = None
        self.seq = self.position = 0
        self._history_samples = HISTORY_S * signal.rate
        self._faulty = False
        self._history: deque[tuple[int, Step]] = deque()
        self._stage: Stage | None = None
        try:
            self._stage = build(signal, {})
        except Exception:
            # The first block tries again, and reports it like any other fault.
            log.exception("The stage cannot be built for this signal")

    @property
    def history(self) -> list[Step]:
        return [step for _, step in self._history]

    def process(
        self, seq: int, end: int, step: Step, orders: Sequence[Changes], last: bool
    ) -> StepResult | None:
        """Step through blocks `seq` to before `end`. Those before the checkpoint only refill the history."""
        if seq < self.seq:
            self._remember(seq, step)
            return None
        events = self._skip_expired(step) if step.start != self.position else []
        output = self._attempt(step, last)
        self._remember(seq, step)
        self.seq, self.position = end, step.stop
        for changes in orders:
            events += self._swap(self.changes | changes, changes)
        if events or len(output.events) > 1:
            output.events = in_order(events + output.events)
        return output

    def snapshot(self) -> dict[str, Any]:
        """A plug-in whose state is not plain data is left out, and warmed up again after a restart."""
        stage = None
        with suppress(TypeError, RecursionError, OverflowError):
            stage = freeze(self._stage)
        return {
            "stage": stage,
            "history": self._history[0][0] if self._history else self.seq,
            "plain": [self.changes, self._fallback, self.seq, self.position, self._faulty],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> int:
        """Returns the sequence number to read from, which lies as far back as the history did."""
        self.changes, self._fallback, self.seq, self.position, self._faulty = snapshot["plain"]
        self._stage = None
        try:
            self._build(self._signal, self.changes)  # Loads the modules whose classes the state holds.
            self._stage = thaw(snapshot["stage"], list(plugins.trusted))
        except Exception as error:
            log.warning("The stage starts from its recent history, not its checkpoint: %s", error)
        return int(snapshot["history"])

    def _remember(self, seq: int, step: Step) -> None:
        history = self._history
        history.append((seq, step))
        while step.stop - history[0][1].stop > self._history_samples:
            history.popleft()

    def _attempt(self, step: Step, last: bool) -> StepResult:
        try:
            if self._stage is None:
                self._stage, _ = warm_up(
                    self._build(self._signal, self.changes), self.history, self._signal.rate
                )
            output = self._stage.step(step)
            if last:
                output.events += self._stage.finish()
            if self._width or output.events:
                self._validate(step, output)
        except Exception as error:
            return self._recover(step, last, error)
        self._faulty = False
        return output

    def _validate(self, step: Step, output: StepResult) -> None:
        """Raise for output that readers would refuse, or they would wait for this block for ever."""
        if self._width and getattr(output.samples, "shape", None) != (step.stop - step.start, self._width):
            raise ValueError("the samples that came out have another shape than those that went in")
        if output.events:
            _decode_events(encode(output.events))

    def _recover(self, step: Step, last: bool, error: Exception) -> StepResult:
        """Fall back to the settings before the last swap. If there are none, skip the block."""
        events: list[Event] = []
        if self._fallback is not None:
            events = self._swap(self._fallback, self.changes, failure=describe(error))
            self._fallback = None
            output = self._attempt(step, last)
            return StepResult(events + output.events, output.samples)
        if is_first_fault := not self._faulty:
            log.exception("The block at sample %d was set aside", step.start)
            now = self._time(step.stop)
            events.append(Fault(t=now, decided=now, service=self._service, error=describe(error)))
        self._faulty = True
        try:
            fresh = self._build(self._signal, self.changes)
            events += fresh.take_over(self._stage, []) if self._stage else []
            self._stage = fresh
        except Exception:
            if is_first_fault:
                log.exception("The stage could not be reset after its fault")
        return StepResult(events, np.full((step.stop - step.start, self._width), np.nan, np.float32))

    def _swap(self, wanted: Changes, reported: Changes, failure: str | None = None) -> list[Event]:
        old, events = self._stage, []
        try:
            new_stage, warm_up_events = warm_up(
                self._build(self._signal, wanted), self.history, self._signal.rate
            )
            events = new_stage.take_over(old, warm_up_events) if old else []
            self._stage, self._fallback, self.changes = new_stage, self.changes, wanted
        except Exception as error:
            failure = describe(error)
        now = self._time(self.position)
        swap = Swap(
            t=now,
            decided=now,
            service=self._service,
            sample=self.position,
            previous=old.settings.algorithm if old else "none",
            changes=reported,
            error=failure,
        )
        return [*events, swap]

    def _skip_expired(self, step: Step) -> list[Event]:
        """Blocks expired before this stage could read them: end what was, and begin anew."""
        events: list[Event] = []
        try:
            events = self._stage.finish() if self._stage and self.position else []
        except Exception:
            log.exception("The stage could not close what was open before the expired blocks")
        self._history.clear()
        self._stage = None
        if Gap in TOPICS[str(STAGES[self._service].writes)] and step.start > self.position:
            start, end = self.position / self._signal.rate, step.start / self._signal.rate
            events.append(Gap(t=start, end=end, decided=end))
        return events

    def _time(self, stop: int) -> float:
        return max(stop - 1, 0) / self._signal.rate


def warm_up(stage: Stage, history: Sequence[Step], rate: float) -> tuple[Stage, list[Event]]:
    """Step a stage through the last `HISTORY_S` of past steps, wherever these happened to be cut."""
    # A hole in the history, where blocks had expired, would misplace all that came before it.
    holes = [i for i in range(1, len(history)) if history[i].start != history[i - 1].stop]
    steps = history[holes[-1] :] if holes else history
    if not steps:
        return stage, []
    stop = steps[-1].stop
    start = max(steps[0].start, stop - round(HISTORY_S * rate))
    events = [event for step in steps for event in step.events if round(event.emitted * rate) >= start]
    raw = np.concatenate([step.raw for step in steps])[start - steps[0].start :]
    filtered = np.concatenate([step.filtered for step in steps])[start - steps[0].start :]
    return stage, stage.step(Step(start, stop, events, raw, filtered)).events
