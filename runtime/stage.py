"""The contract of a stage: a deterministic state machine, one per subject.

- Time is the signal's. The events are the same to the bit however the samples were cut into steps.
- An event is returned by the very step that brings the sample at its `emitted` time.
- The first step may start at any sample: a stage that is swapped in joins a signal under way.
- State lives in attributes that `bus.state` can freeze: numbers, text, arrays, lists, tuples, deques,
  dicts, sets, and objects made of these. Weights and other constants belong to their module.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from msgspec import Struct

from ..heart.events import Event, in_order
from ..heart.signal import Samples, Signal

NO_SAMPLES: Samples = np.empty((0, 0), np.float32)


class Step(Struct, gc=False):
    """Samples `start` to `stop` of the topics a stage reads, and their events in `order`. Read-only."""

    start: int
    stop: int
    events: Sequence[Event] = ()
    raw: Samples = NO_SAMPLES
    filtered: Samples = NO_SAMPLES


class StepResult(Struct, gc=False):
    """What a stage publishes for one step."""

    events: list[Event] = []
    samples: Samples | None = None


def join_topics(start: int, stop: int, inputs: Mapping[str, StepResult]) -> Step:
    """One step from what each topic holds for the same samples."""
    step = Step(start, stop, in_order(event for part in inputs.values() for event in part.events))
    for topic, part in inputs.items():
        if part.samples is not None:
            setattr(step, topic, part.samples)
    return step


class StageSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A stage's section of the config. `algorithm` is a name that `plugins.load` resolves."""

    algorithm: str = "default"


class Stage:
    """The base class of every stage."""

    def __init__(self, signal: Signal, settings: Any) -> None:
        self.signal = signal
        self.settings = settings

    def step(self, step: Step) -> StepResult:
        raise NotImplementedError

    def finish(self) -> list[Event]:
        """The signal is over: close what is open, with the time of the last sample as `emitted`."""
        return []

    def take_over(self, old: Self, warm_up_events: list[Event]) -> list[Event]:
        """Take over from `old`, having stepped through the same recent signal and returned `warm_up_events`.

        Returns what must be published now so that nothing is lost or doubled at the seam. After a
        fault there is no warm-up: this stage has seen no step yet.
        """
        return []
