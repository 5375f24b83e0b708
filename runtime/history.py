"""A stream's recent steps, on which a stage that joins it is warmed up."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from ..heart.events import Event
from ..heart.signal import Samples
from .stage import NO_SAMPLES, Stage, Step

HISTORY_S = 30.0
_JOINED_S = 1.0
_WARM_UP_STEP_S = 3.0
"""Short enough for a plug-in that only just keeps up to answer in time."""


class History:
    """The last `HISTORY_S` of steps, joined to a second or more each."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._joined: deque[tuple[int, Step]] = deque()
        self._newest: _GrowingStep | None = None

    @property
    def steps(self) -> list[Step]:
        """Safe from another thread, though a step may then be missing."""
        joined, newest = self._joined.copy(), self._newest
        return [step for _, step in joined] + ([newest.whole()] if newest else [])

    def first_seq(self, default: int) -> int:
        return self._joined[0][0] if self._joined else self._newest.seq if self._newest else default

    def add(self, seq: int, step: Step) -> None:
        newest = self._newest
        if newest and newest.stop == step.start:
            newest.later_raw += step.raw.tobytes()
            newest.later_filtered += step.filtered.tobytes()
            newest.later_events += step.events
            newest.stop = step.stop
        else:
            # What lies before a hole, where blocks had expired, would be misplaced.
            if newest or (self._joined and self._joined[-1][1].stop != step.start):
                self.clear()
            newest = self._newest = _GrowingStep(seq, step, step.stop, step.start + _JOINED_S * self._rate)
        if step.stop >= newest.full_at:
            self._newest = None
            self._joined.append((newest.seq, newest.whole()))
            while step.stop - self._joined[0][1].stop > HISTORY_S * self._rate:
                self._joined.popleft()

    def clear(self) -> None:
        self._joined.clear()
        self._newest = None


class _GrowingStep(Struct):
    """A step, and the later ones as bytes: a lab's thousands of small arrays would crowd the cache."""

    seq: int
    first: Step
    stop: int
    full_at: float
    later_raw: bytearray = bytearray()
    later_filtered: bytearray = bytearray()
    later_events: list[Event] = []

    def whole(self) -> Step:
        first, stop = self.first, self.stop
        if stop == first.stop and not self.later_events:
            return first
        raw = _extended(first.raw, self.later_raw, stop - first.start)
        filtered = _extended(first.filtered, self.later_filtered, stop - first.start)
        return Step(first.start, stop, [*first.events, *self.later_events], raw, filtered)


def _extended(first: Samples, later: bytearray, rows: int) -> Samples:
    if first is NO_SAMPLES:
        return first
    return np.ndarray((rows, first.shape[1]), first.dtype, first.tobytes() + later)


def warm_up(stage: Stage, history: Sequence[Step], rate: float) -> list[Event]:
    """Step a stage through the last `HISTORY_S` of past steps, wherever these happened to be cut."""
    holes = [i for i in range(1, len(history)) if history[i].start != history[i - 1].stop]
    if not (steps := history[holes[-1] :] if holes else history):
        return []
    whole, size = _join(steps), round(_WARM_UP_STEP_S * rate)
    given, end = [(round(event.emitted * rate), event) for event in whole.events], whole.stop
    found: list[Event] = []
    for start in range(max(whole.start, end - round(HISTORY_S * rate)), end, size) or [end]:
        stop = min(start + size, end)
        events = [event for at, event in given if start <= at and (at < stop or stop == end)]
        rows = slice(start - whole.start, stop - whole.start)
        found += stage.step(Step(start, stop, events, whole.raw[rows], whole.filtered[rows])).events
    return found


def _join(steps: Sequence[Step]) -> Step:
    if len(steps) == 1:
        return steps[0]
    events = [event for step in steps for event in step.events]
    raw, filtered = np.concatenate([s.raw for s in steps]), np.concatenate([s.filtered for s in steps])
    raw.flags.writeable = filtered.flags.writeable = False
    return Step(steps[0].start, steps[-1].stop, events, raw, filtered)
