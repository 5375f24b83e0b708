"""A file through every stage, in one process."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..formats.events import read_events, write_events, write_summary
from ..formats.opening import open_signal, stem
from ..heart.events import Event
from ..heart.signal import Chunk
from ..heart.summary import Summariser
from ..runtime.table import STAGES
from .pipeline import Pipeline, default_settings

STEP_S, STEP_VALUES = 600.0, 1 << 19


class Analysis:
    """The outcome of `analyze`. `summary` is what `summary.json` holds; `folder` is None without `out`."""

    def __init__(self, summary: dict[str, Any], folder: Path | None, events: list[Event] | None) -> None:
        self.summary, self.folder, self._events = summary, folder, events

    @property
    def events(self) -> list[Event]:
        """Every event in order. Those that went to a folder are read back when first asked for."""
        if self._events is None:
            self._events = list(read_events(self.folder / "events.jsonl")) if self.folder else []
        return self._events

    def of(self, type: str) -> list[Any]:
        """The events of one type, such as `beat`."""
        return [event for event in self.events if event.type == type]


class AnalysisJob(NamedTuple):
    """All that the analysis of one file needs, in a form that can be sent to another process."""

    path: str
    folder: Path | None
    channel: int | str | None
    rate: float | None
    kind: str | None
    settings: dict[str, Any]
    report: bool


def analyze(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    channel: int | str | None = None,
    rate: float | None = None,
    kind: str | None = None,
    detector: str | None = None,
    classifier: str | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    report: bool = True,
) -> Analysis:
    """Analyse one file. With `out`, write the results to `out/<the file's stem>/`.

    `settings` holds changes by stage, as a config does: `{"forecaster": {"algorithm": "average"}}`.
    """
    folder = None if out is None else Path(out) / stem(path)
    chosen = stage_settings(settings or {}, detector=detector, classifier=classifier)
    return run(AnalysisJob(os.fspath(path), folder, channel, rate, kind, chosen, report))


def stage_settings(changes: Mapping[str, Mapping[str, Any]], **algorithms: str | None) -> dict[str, Any]:
    """The checked `Settings` of each stage that has changes or is given an algorithm."""
    tables = {stage: dict(table) for stage, table in changes.items()}
    for stage, name in algorithms.items():
        if name is not None:
            tables.setdefault(stage, {})["algorithm"] = name
    return {stage: _checked(stage, table) for stage, table in tables.items()}


def _checked(stage: str, table: dict[str, Any]) -> Any:
    if stage not in STAGES:
        raise CardiobusError(f"There is no stage named {stage!r}. Choose one of: {', '.join(STAGES)}.")
    schema = type(default_settings(stage))
    try:
        return msgspec.convert(table, schema)
    except msgspec.ValidationError as error:
        known = ", ".join(schema.__struct_fields__)
        raise CardiobusError(f"A setting of the {stage} is wrong: {error}. It takes: {known}.") from error


def run(job: AnalysisJob, progress: Callable[[float], None] = lambda share: None) -> Analysis:
    """`progress` is told what share of the file is done."""
    reader = open_signal(job.path, job.channel, job.rate, job.kind)
    try:
        pipeline = Pipeline(reader.signal, job.settings)
    except ValueError as error:
        raise CardiobusError(f"{job.path}: {error}") from error
    summariser = Summariser(reader.signal)
    events = summariser.watch(pipeline.run(_steps(reader, progress)))
    kept = None
    if job.folder is None:
        kept = list(events)
    else:
        write_events(job.folder / "events.jsonl", events)
    summary = summariser.summary(pipeline.position / reader.signal.rate)
    summary |= {"source": _printable(Path(job.path).name), "notes": reader.notes}
    if job.folder is not None:
        write_summary(job.folder / "summary.json", summary)
        if job.report:
            _report(job.folder, summary["source"], reader)
        else:
            (job.folder / "report.html").unlink(missing_ok=True)  # it would tell of an earlier analysis
    return Analysis(summary, job.folder, kept)


def _printable(name: str) -> str:
    """A file's name need not be valid UTF-8, but JSON and HTML must."""
    return os.fsencode(name).decode("utf-8", "replace")


def _report(folder: Path, title: str, reader: ChunkedSignal) -> None:
    from ..formats.report import write_report

    write_report(
        folder / "report.html",
        title,
        reader.signal,
        read_events(folder / "events.jsonl"),
        (chunk.samples for chunk in _steps(reader, lambda share: None)),
        length=reader.finite_length,
        started=reader.started,
        notes=reader.notes,
    )


def _steps(reader: ChunkedSignal, progress: Callable[[float], None]) -> Iterator[Chunk]:
    size = round(STEP_S * reader.signal.rate)
    if reader.signal.channels:
        size = min(size, STEP_VALUES // len(reader.signal.channels))
    for count, chunk in enumerate(reader.chunks(size, stop=reader.finite_length), 1):
        yield chunk
        progress(min(count * size / reader.finite_length, 1.0))
