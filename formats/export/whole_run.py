"""The recordings of a run on the bus's clock, for the formats that hold them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import CardiobusError
from ..recording import Recording
from ..recording.bus_time import BusTime
from ..recording.stretch import Stretch
from .annotations import utf8_line


@dataclass
class RunPart:
    """One recording's share. The successive takes of one sensor have the same `name`, and no others."""

    name: str
    stretch: Stretch
    time: BusTime

    @property
    def begins(self) -> float:
        return float(self.time.clock(self.stretch.start))

    @property
    def ends(self) -> float:
        return float(self.time.clock(self.stretch.end))


class WholeRun:
    """`duration` seconds of the bus's clock, from `start` after the first sample of any recording."""

    def __init__(
        self,
        paths: Sequence[Path],
        start: float | None = None,
        duration: float | None = None,
        original: bool = False,
    ) -> None:
        wholes = [RunPart("", Stretch(path, original=original), BusTime(Recording(path))) for path in paths]
        wholes.sort(key=lambda part: (part.stretch.header.subject, part.begins))
        self.begins = min(part.begins for part in wholes) + (start or 0)
        ends = self.begins + (math.inf if duration is None else duration)
        self.parts: list[RunPart] = []
        self.notes: list[str] = []
        for whole in wholes:
            low, high = max(whole.begins, self.begins), min(whole.ends, ends)
            first, last = whole.time.signal_time([low, high]).tolist()
            path = whole.stretch.recording.path
            if not (low < high and (last - first) * whole.stretch.rate >= 1):
                self.notes.append(f"{path.stem} has no samples there, and is left out.")
                continue
            if (low, high) != (whole.begins, whole.ends):
                whole.stretch = Stretch(path, max(first, 0), last - first, original)
            whole.name = self._name_for(whole, wholes)
            self.parts.append(whole)
        if not self.parts:
            raise CardiobusError("The run has no samples there. Choose another start and duration.")

    def _name_for(self, new: RunPart, wholes: Sequence[RunPart]) -> str:
        header = new.stretch.header
        for name in dict.fromkeys(part.name for part in self.parts):
            last = [part for part in self.parts if part.name == name][-1]
            same = all(
                getattr(last.stretch.header, key) == getattr(header, key)
                for key in ("subject", "sensor", "source", "signal")
            )
            if same and last.ends <= new.begins + 1e-3:
                return name
        base, taken = utf8_line(header.subject, 200).decode(), {part.name for part in self.parts}
        sensors = {w.stretch.header.sensor for w in wholes if w.stretch.header.subject == header.subject}
        if header.sensor and len(sensors) > 1:
            base += f" {utf8_line(header.sensor, 80).decode()}"
        numbered = (f"{base} {number}" for number in range(2, len(taken) + 3))
        return next(name for name in (base, *numbered) if name not in taken)
