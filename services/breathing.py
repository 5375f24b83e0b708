"""The breaths of a belt, with their rate and the sinus arrhythmia in each.

It is a declared stage, written as docs/plugins.md tells users to write theirs.
"""

from typing import Any

from ..heart.breathing.belt import BeltBreaths
from ..heart.events import Beat, Event
from ..heart.signal import Signal
from ..heart.species import stretched
from ..runtime.stage import Step


class BreathingStage:
    """Reads the signal's first breathing channel. If `inverted` is set, that falls on breathing in."""

    def __init__(self, signal: Signal, settings: dict[str, Any]) -> None:
        self.rate, self.scale = signal.rate / signal.time_scale, signal.time_scale
        self.column = next(iter(signal.columns("resp")), None)
        self.sign = -1 if settings["inverted"] else 1
        self.belt: BeltBreaths | None = None

    def step(self, step: Step) -> list[Event]:
        if self.column is None:
            return []
        self.belt = self.belt or BeltBreaths(self.rate, step.start)
        beats = stretched([event for event in step.events if isinstance(event, Beat)], self.scale)
        return stretched(self.belt.push(self.sign * step.raw[:, self.column], beats), 1 / self.scale)
