"""A stage whose whole work is a plug-in's: a declared stage, or an outside program."""

from collections.abc import Collection, Mapping
from typing import Any

import msgspec
import numpy as np

from ...errors import CardiobusError
from ...heart.events import Event, as_fields, from_fields
from ...heart.signal import Signal
from ..stage import Stage, StageSettings, Step, StepResult
from .algorithms import algorithm
from .proxies import StepReply


class PluginStage(Stage):
    """The plug-in is built as `Class(signal, settings)`. Its `step` and `finish` return events, or dicts.

    `types` are the events that it may publish.
    """

    def __init__(
        self, role: str, built_in: Mapping[str, str], types: Collection[str], signal: Signal, settings: Any
    ) -> None:
        own = msgspec.structs.asdict(settings)
        super().__init__(signal, StageSettings(algorithm=own.pop("algorithm")))
        self.plugin = algorithm(role, settings.algorithm, built_in)(signal, own)
        self.role, self.types, self.stop = role, list(types), 0

    def step(self, step: Step) -> StepResult:
        if step.start == step.stop and not step.events and self.role != "filter":
            return StepResult()
        returned, self.stop = self.plugin.step(step), step.stop
        result = StepResult(self._events(returned, step.start))
        if isinstance(returned, StepReply) and self.role == "filter":
            leads = len(self.signal.columns("ecg"))
            result.samples = np.frombuffer(returned.samples or b"", "<f4").reshape(-1, leads)
        return result

    def finish(self) -> list[Event]:
        return self._events(self.plugin.finish(), self.stop) if hasattr(self.plugin, "finish") else []

    def _events(self, returned: Any, start: int) -> list[Event]:
        given = returned.events if isinstance(returned, StepReply | StepResult) else returned or ()
        return [self._checked(each, start) for each in given]

    def _checked(self, given: Any, start: int) -> Event:
        rate, last = self.signal.rate, max(self.stop - 1, 0)
        try:
            fields = as_fields(given) if isinstance(given, Event) else dict(given)
            fields = {key: v.item() if isinstance(v, np.generic) else v for key, v in fields.items()}
            if fields.get("type") not in self.types:
                raise ValueError(f"its type is none of: {', '.join(self.types)}")
            event = from_fields({"decided": last / rate} | fields)
            if not min(start, last) <= round(event.emitted * rate) <= last:
                raise ValueError(
                    f"it was not decided in this step, from {start / rate:g} to {last / rate:g} s"
                )
            if not 0 <= event.t <= (last + 1) / rate:
                raise ValueError("its t lies before the signal, or in the future")
        except (TypeError, ValueError, OverflowError) as error:
            raise CardiobusError(f"The {self.role} returned {given!r:.200}, but {error}") from None
        return event
