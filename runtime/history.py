"""A stream's recent steps, on which a stage that joins it is warmed up."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..heart.events import Event
from .stage import Stage, Step

HISTORY_S = 30.0
_JOINED_S = 1.0
_WARM_UP_STEP_S = 3.0
"""Short enough for a plug-in that only just keeps up to answer in time."""


class History:
    """The last `HISTORY_S` of steps.

    Short steps are joined. Thousands of small arrays a subject would crowd the processor's cache.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._joined: deque[tuple[int, Step]] = deque()
        self._newest: list[Step] = []
        self._newest_seq, self._join_at = 0, 0.0

    @property
    def steps(self) -> list[Step]:
        """Safe from another thread, though a step may then be missing."""
        joined, newest = self._joined.copy(), self._newest.copy()
        return [step for _, step in joined] + newest

    def first_seq(self, default: int) -> int:
        return self._joined[0][0] if self._joined else self._newest_seq if self._newest else default

    def add(self, seq: int, step: Step) -> None:
        # What lies before a hole, where blocks had expired, would be misplaced.
        last = self._newest[-1] if self._newest else self._joined[-1][1] if self._joined else step
        if last.stop != step.start:
            self.clear()
        if not self._newest:
            self._newest_seq, self._join_at = seq, step.start + _JOINED_S * self._rate
        self._newest.append(step)
        if step.stop >= self._join_at:
            newest, self._newest = self._newest, []
            self._joined.append((self._newest_seq, _join(newest)))
            while step.stop - self._joined[0][1].stop > HISTORY_S * self._rate:
                self._joined.popleft()

    def clear(self) -> None:
        self._joined.clear()
        self._newest = []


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
