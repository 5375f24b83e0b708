"""The warm-up of a stage that joins a signal under way."""

from collections.abc import Sequence

import numpy as np

from ..heart.events import Event
from .stage import Stage, Step

HISTORY_S = 30.0
_STEP_S = 3.0
"""Short enough for a plug-in that only just keeps up to answer in time."""


def warm_up(stage: Stage, history: Sequence[Step], rate: float) -> list[Event]:
    """Step a stage through the last `HISTORY_S` of past steps, wherever these happened to be cut."""
    # A hole in the history, where blocks had expired, would misplace all that came before it.
    holes = [i for i in range(1, len(history)) if history[i].start != history[i - 1].stop]
    steps = history[holes[-1] :] if holes else history
    if not steps:
        return []
    first, end, size = steps[0].start, steps[-1].stop, round(_STEP_S * rate)
    given = [(round(event.emitted * rate), event) for step in steps for event in step.events]
    raw, filtered = np.concatenate([s.raw for s in steps]), np.concatenate([s.filtered for s in steps])
    found: list[Event] = []
    for start in range(max(first, end - round(HISTORY_S * rate)), end, size) or [end]:
        stop = min(start + size, end)
        events = [event for at, event in given if start <= at and (at < stop or stop == end)]
        rows = slice(start - first, stop - first)
        found += stage.step(Step(start, stop, events, raw[rows], filtered[rows])).events
    return found
