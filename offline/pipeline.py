"""The stages wired together in one process, from the same table as the live bus."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

import numpy as np

from ..heart.events import Event, in_order
from ..heart.signal import Chunk, Signal
from ..runtime.service import Service
from ..runtime.service_table import BUILT_IN_STAGES
from ..runtime.stage import Stage, StepResult, join_topics
from ..runtime.stage_builder import build_stage
from ..runtime.wiring import inputs_for


class Pipeline:
    """`settings` holds a stage's `Settings` by its name; `only` leaves the other stages out."""

    def __init__(
        self,
        signal: Signal,
        settings: Mapping[str, Any] | None = None,
        only: Collection[str] | None = None,
        start: int = 0,
        stages: Mapping[str, Service] = BUILT_IN_STAGES,
    ) -> None:
        self.signal = signal
        self.position = start
        self._inputs = inputs_for(signal, stages.values())
        self._outputs = {name: str(stages[name].writes) for name in self._inputs}
        self.stages: dict[str, Stage] = {
            name: build_stage(
                stages[name], signal, (settings or {}).get(name) or stages[name].module.Settings()
            )
            for name in self._inputs
            if only is None or name in only
        }

    def push(self, chunk: Chunk, last: bool = False) -> list[Event]:
        """The events that this chunk brings. The `last` chunk, which may be empty, ends the signal."""
        return in_order(self._step(chunk, last))

    def _step(self, chunk: Chunk, last: bool = False) -> list[Event]:
        start, stop = self.position, self.position + len(chunk.samples)
        self.position = stop
        topics = {"raw": StepResult(list(chunk.events), chunk.samples)}
        for name, stage in self.stages.items():
            inputs = {topic: topics[topic] for topic in self._inputs[name]}
            output = stage.step(join_topics(start, stop, inputs))
            if last:
                output.events += stage.finish()
            topics[self._outputs[name]] = output
        return [event for output in topics.values() for event in output.events]

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Event]:
        """Every event of a whole signal, in order."""
        held: list[Event] = []
        for chunk in chunks:
            held = in_order(held + self._step(chunk))
            # The end of the signal may still add events at the time of the newest sample.
            newest = (self.position - 1.5) / self.signal.rate
            settled = bisect_left(held, newest, key=attrgetter("emitted"))
            yield from held[:settled]
            del held[:settled]
        nothing = Chunk(np.empty((0, len(self.signal.channels)), np.float32))
        yield from in_order(held + self._step(nothing, last=True))
