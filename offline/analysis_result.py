"""What `cardiobus.analyze` returns: the summary, the events, tables and a plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import CardiobusError
from ..formats.events import read_events
from ..formats.result_tables import beat_columns
from ..heart.events import TYPES, Event
from ..heart.signal import Floats
from ..heart.summary import Summariser
from .analysis_input import AnalysisInput
from .hrv_table import TOO_FAST, Row, epochs_by, hrv_row

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

TABLES = ("beats", "episodes", "hrv")
EPISODE_COLUMNS = ("label", "start_s", "end_s", "duration_s", "confidence", "evidence")


class Analysis:
    """The outcome of `analyze`. `summary` is what `summary.json` holds; `folder` is None without `out`."""

    def __init__(
        self,
        summary: dict[str, Any],
        folder: Path | None,
        events: list[Event] | None,
        given: AnalysisInput,
        found: Summariser,
        declared_types: Sequence[str] = (),
    ) -> None:
        self.summary, self.folder, self._events = summary, folder, events
        self._given, self._found = given, found
        self._declared_types = declared_types

    @property
    def events(self) -> list[Event]:
        """Every event in order. Those that went to a folder are read back when first asked for."""
        if self._events is None:
            self._events = list(read_events(self.folder / "events.jsonl")) if self.folder else []
        return self._events

    def of(self, type: str) -> list[Any]:
        """The events of one type, such as `beat`."""
        events = [event for event in self.events if event.type == type]
        if not events and type not in (known := [*TYPES, *self._declared_types]):
            raise CardiobusError(f"There is no event {type!r}. The types are: {', '.join(known)}.")
        return events

    def table(self, name: str, by: str | float = "whole") -> "DataFrame":
        """`beats`, `episodes` or `hrv`. Epochs of HRV are `by` "whole", "markers" or so many seconds."""
        if name not in TABLES:
            raise CardiobusError(f"There is no table {name!r}. The tables are: {', '.join(TABLES)}.")
        from pandas import DataFrame

        if name == "beats":
            return DataFrame(beat_columns(self._found.beats))
        if name == "hrv":
            return DataFrame(self.hrv_rows(by))
        episodes = sorted(self._found.episodes, key=lambda each: each.t)
        rows = [(e.label, e.t, e.end, e.end - e.t, e.confidence, e.evidence) for e in episodes]
        return DataFrame(rows, columns=EPISODE_COLUMNS)

    def plot(self, start: float | None = None, duration: float | None = None) -> "Figure":
        """A Matplotlib figure of the signal, its beats, rate, episodes and markers; or of a part of it."""
        from .plotting import plot_findings

        return plot_findings(self._given, self._found, start, duration)

    def spectrum(self) -> tuple[Floats, Floats]:
        """The spectrum of the normal intervals: Hz, and ms²/Hz. Both are empty if too little is known."""
        from ..heart.hrv.standard import density

        return density(self._found.beats.intervals(), self._given.signal.time_scale)

    def hrv_rows(self, by: str | float) -> list[Row]:
        """The table `hrv` as plain rows, which needs no pandas."""
        given, found = self._given, self._found
        sensor = given.sensor or "+".join(each.name for each in given.signal.channels) or "intervals"
        source = {"source": given.name, "subject": given.subject, "sensor": sensor}
        return [
            source
            | hrv_row(epoch, found.beats.intervals(), found.episodes, given.signal.time_scale)
            | ({"status": TOO_FAST} if self.summary.get("too_fast") else {})
            | {"species": given.signal.species, "corrections": len(given.corrections.in_force)}
            | found.beside_the_beats(epoch.start, epoch.end)
            for epoch in epochs_by(by, given.start, given.end, found.markers)
        ]

    def __repr__(self) -> str:
        summary = self.summary
        rate = f"{summary['mean_hr_bpm']:.0f} bpm" if summary["mean_hr_bpm"] else summary["status"]
        return f"<Analysis of {summary['source']}: {summary['beats']} beats, {rate}>"
