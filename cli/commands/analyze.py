"""`cardiobus analyze`: files to events, a summary and a report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..analysing import job_fields, run_jobs, with_analysis_options


def register(app: typer.Typer) -> None:
    app.command()(analyze)


@with_analysis_options
def analyze(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders, or sim:NAME.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each file gets a folder in here.")],
    given: dict[str, Any],
    classifier: Annotated[str | None, typer.Option(metavar="NAME", help="The rhythm classifier.")] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Find beats, waves, HRV and rhythm in files.

    Writes summary.json, events.jsonl, beats.csv and report.html to DIR/<the file's stem>/.

    \b
    Examples:
      cardiobus analyze 119.hea --out results
      cardiobus analyze ecg.csv --rate 250 --channel 1 --out results
      cardiobus analyze nights/*.txt --kind rr --no-report --out results
      cardiobus analyze sim:af --set forecaster.algorithm=average --out results
    """
    from ...formats.opening import expand
    from ...offline.analysis import AnalysisJob
    from ...offline.batch import folder_names

    fields = job_fields(given, classifier)
    paths = [path for word in files for path in expand(word)]
    jobs = [
        AnalysisJob(path=path, folder=out / name, report=report, **fields)
        for path, name in zip(paths, folder_names(paths), strict=True)
    ]
    if len(run_jobs(jobs, given, lambda _, summary: [_findings(summary)])) < len(jobs):
        raise typer.Exit(1)


def _findings(summary: dict[str, Any]) -> str:
    from ...formats.report.labels import by_severity
    from ...formats.report.markup import lasting
    from ...heart.rhythm import LABELS
    from ...heart.summary import NO_SIGNAL

    minutes, seconds = divmod(round(summary["duration_s"]), 60)
    parts = [f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"]
    if summary["mean_hr_bpm"] is None:
        parts.append(summary["status"])
    else:
        parts += [f"{summary['beats']} beats", f"{summary['mean_hr_bpm']:.1f} bpm", *_ectopic(summary)]
    if summary["gaps"]:
        parts.append(f"{summary['gap_seconds']:.1f} s missing")
    totals = summary["episode_seconds"]
    for label in by_severity(totals):
        if label != "noise":
            parts.append(f"{LABELS.get(label, label)} for {lasting(totals[label])}")
        elif summary["status"] != NO_SIGNAL:
            parts.append(f"{NO_SIGNAL} for {lasting(totals[label])}")
    if summary["mean_hr_bpm"] and "ecg" in summary["kind"] and not totals:
        parts.append("no episode of arrhythmia")
    if "verdict" in summary:
        parts.append(f"heart sounds: {summary['verdict']}")
    return ", ".join(parts + _breathing_and_pulse(summary))


def _ectopic(summary: dict[str, Any]) -> list[str]:
    """Single ones make no episode, and must not pass for a regular rhythm."""
    from ...formats.report.ectopy import ORIGINS

    counts = {name: summary["classes"][label] for label, name in ORIGINS.items()}
    found = [f"{count} {name} beat{'s' * (count > 1)}" for name, count in counts.items() if count]
    return found if "ecg" in summary["kind"] else []


def _breathing_and_pulse(summary: dict[str, Any]) -> list[str]:
    """What a belt and a pulse measured. An estimate from the ECG is left to the report."""
    from ...heart.breathing.table import BELT

    forms = {"pulse_arrival_ms": "pulse arrival {:.0f} ms"}
    if summary["breathing_from"] == BELT:
        forms = {"breaths_per_minute": "{:.1f} breaths a minute", "rsa_ms": "RSA {:.0f} ms"} | forms
    return [form.format(summary[key]) for key, form in forms.items() if summary[key] is not None]
