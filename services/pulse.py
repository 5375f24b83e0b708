"""The waves of a pulse (PPG), and its signal quality. The detector makes beats of them.

It is a declared stage, written as docs/plugins.md tells users to write theirs.
"""

from typing import Any

from ..errors import CardiobusError
from ..heart.events import Event
from ..heart.pulse.detector import LOWEST_RATE, PulseDetector
from ..heart.signal import Signal
from ..heart.species import stretched
from ..runtime.stage import Step


class PulseStage:
    """Reads the signal's first pulse channel. One that is only named so, and read as an ECG, is none."""

    def __init__(self, signal: Signal, settings: dict[str, Any]) -> None:
        self.signal, self.scale = signal, signal.time_scale
        self.column = next(iter(signal.columns("ppg")), None)
        self.detector: PulseDetector | None = None
        if signal.rate < (lowest := LOWEST_RATE * self.scale):
            raise CardiobusError(f"A pulse needs {lowest:g} samples a second or more, not {signal.rate:g}.")

    def step(self, step: Step) -> list[Event]:
        if self.column is None:
            return []
        name = self.signal.channels[self.column].name
        self.detector = self.detector or PulseDetector(self.signal.rate / self.scale, step.start, name)
        return stretched(self.detector.push(step.raw[:, self.column]), 1 / self.scale)
