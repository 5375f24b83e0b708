"""A file through every stage, in one process."""

import os
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..errors import CardiobusError
from ..formats.events import read_events, write_events, write_summary
from ..formats.opening import Record, open_signal, stem
from ..formats.recording import corrections, is_recording
from ..formats.result_tables import beat_columns, write_beats
from ..heart.pulse.disagreement import disagreement_note
from ..heart.summary import Summariser
from .analysis_input import AnalysisInput
from .analysis_result import Analysis
from .in_memory import open_in_memory
from .pipeline import Pipeline
from .species import check_species, too_fast_notes, with_species
from .stage_setup import StageSetup, stage_setup


@dataclass(frozen=True, kw_only=True)
class AnalysisJob:
    """All that the analysis of one file needs, in a form that can be sent to another process."""

    path: str
    folder: Path | None = None
    channel: int | str | None = None
    rate: float | None = None
    kind: str | None = None
    species: str | None = None
    settings: StageSetup = field(default_factory=StageSetup)
    report: bool = False
    start: float | None = None
    duration: float | None = None
    epochs: tuple[str, ...] = ()
    """With these, only rows of HRV are wanted."""

    def __post_init__(self) -> None:
        check_species(self.species)


def analyze(
    path: str | os.PathLike[str] | Record | ArrayLike,
    out: str | os.PathLike[str] | None = None,
    *,
    channel: int | str | None = None,
    rate: float | None = None,
    kind: str | None = None,
    species: str | None = None,
    detector: str | Callable[..., Any] | None = None,
    classifier: str | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    report: bool = True,
    start: float | None = None,
    duration: float | None = None,
    config: str | os.PathLike[str] | None = None,
) -> Analysis:
    """Analyse a file, what `read` returned, or an array with its `rate`.

    With `out`, write the results to `out/<the file's stem>/`.
    `settings` holds changes by stage, as a config does: `{"forecaster": {"algorithm": "average"}}`.
    They are laid over those of `config`, a TOML file that may also name plug-ins and declare stages.
    """
    job_for = partial(
        AnalysisJob,
        channel=channel,
        rate=rate,
        kind=kind,
        species=species,
        settings=stage_setup(settings or {}, config, detector=detector, classifier=classifier),
        report=report,
        start=start,
        duration=duration,
    )
    if isinstance(path, str | os.PathLike):
        return run(job_for(path=os.fspath(path), folder=None if out is None else Path(out) / stem(path)))
    reader = open_in_memory(path, channel, rate, kind)
    job = job_for(path=reader.name, folder=None if out is None else Path(out) / reader.name)
    return _analyse(job, AnalysisInput.of_signal(reader, reader.name, start, duration))


def run(job: AnalysisJob, progress: Callable[[float], None] = lambda share: None) -> Analysis:
    """`progress` is told what share of the file is done."""
    return _analyse(job, _open(job), progress)


def analyze_stored(
    recording: Path, start: float | None, duration: float | None, folder: Path | None = None
) -> Analysis:
    """The results of a recording's own events, as corrected. Without a `folder`, only its HRV."""
    job = AnalysisJob(path=str(recording), folder=folder, epochs=() if folder else ("whole",))
    return _analyse(job, AnalysisInput.of_recording(recording, start, duration))


def _open(job: AnalysisJob) -> AnalysisInput:
    """A recording's own events serve for HRV, and where people corrected them: a new analysis would not."""
    path, reader = Path(job.path), open_signal(job.path, job.channel, job.rate, job.kind, companions=True)
    recorded = path.is_file() and is_recording(path)
    corrected = recorded and bool(corrections.in_force(corrections.read(path)))
    same_signal = job.channel is None and job.kind is None and job.species in (None, reader.signal.species)
    if recorded and (corrected or job.epochs) and same_signal and not job.settings:
        return AnalysisInput.of_recording(path, job.start, job.duration)
    if corrected:
        reader.notes.append("It is analysed anew with these options, and so without its corrections.")
    return AnalysisInput.of_signal(reader, path.name, job.start, job.duration)


def _analyse(
    job: AnalysisJob, given: AnalysisInput, progress: Callable[[float], None] = lambda share: None
) -> Analysis:
    given.signal = with_species(
        given.signal, job.species or job.settings.species.get(os.path.realpath(job.path))
    )
    found = Summariser(given.signal, given.corrections.confirmed)
    stored = given.stored_events
    events = found.watch(stored() if stored else _pipeline(job, given).run(given.chunks(progress)))
    kept = None
    if job.folder is not None:
        write_events(job.folder / "events.jsonl", events)
    elif job.epochs:
        deque(events, maxlen=0)
    else:
        kept = list(events)
    summary = found.summary((given.stop - given.first) / given.signal.rate, given.start)
    summary |= {"start_s": given.start, "source": given.name, "notes": given.notes}
    summary |= {"corrections": len(given.corrections.in_force)}
    if "pulse_disagrees" in summary:
        given.notes.append(disagreement_note(summary["pulse_disagrees"]))
    if given.signal.species == "human":
        if notes := too_fast_notes(given, summary["mean_hr_bpm"]):
            given.notes += notes
            summary["too_fast"] = True
    else:
        summary["species"] = given.signal.species
    if job.folder is not None:
        write_beats(job.folder / "beats.csv", beat_columns(found.beats))
        write_summary(job.folder / "summary.json", summary)
        if job.report:
            _report(job.folder, given)
        else:
            (job.folder / "report.html").unlink(missing_ok=True)  # it would tell of an earlier analysis
    return Analysis(summary, job.folder, kept, given, found, job.settings.event_types)


def _pipeline(job: AnalysisJob, given: AnalysisInput) -> Pipeline:
    try:
        return job.settings.pipeline(given.signal, given.first)
    except ValueError as error:
        raise CardiobusError(f"{job.path}: {error}") from error


def _report(folder: Path, given: AnalysisInput) -> None:
    from ..formats.report import write_report

    write_report(
        folder / "report.html",
        given.name,
        given.signal,
        read_events(folder / "events.jsonl"),
        (chunk.samples for chunk in given.chunks()),
        length=given.stop - given.first,
        first=given.first,
        started=given.started,
        notes=given.notes,
        corrections=given.corrections,
    )
