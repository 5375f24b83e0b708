"""`cardiobus export` and `cardiobus report`: a recording in another program's format, or as a page."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import CardiobusError
from ..options import DataDirOption, DurationOption, StartOption

if TYPE_CHECKING:
    from ...formats.recording.stretch import Stretch

RecordingArgument = Annotated[
    str | None,
    typer.Argument(
        help="A file, a name from `cardiobus recordings`, part of one, or a sensor. By default the latest."
    ),
]
OutOption = Annotated[str, typer.Option(metavar="PATH", help="A file, or a folder to put it in.")]
OriginalOption = Annotated[bool, typer.Option("--original", help="Leave out people's corrections.")]
LatestOfOption = Annotated[str | None, typer.Option(metavar="NAME", help="The latest of this subject.")]


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(report)


def export(
    format: Annotated[
        str,
        typer.Option(
            metavar="FORMAT", help="events, wfdb, edf, csv, rr, nn or wav; for a whole run, xdf or csv-all."
        ),
    ],
    out: OutOption,
    recording: RecordingArgument = None,
    start: StartOption = None,
    duration: DurationOption = None,
    subject: LatestOfOption = None,
    original: OriginalOption = False,
    data_dir: DataDirOption = None,
) -> None:
    """Write a recording, or a stretch of it, in another format.

    It may still be under way. If the run has several recordings, a folder gets them all, and xdf and
    csv-all hold them all in one file.

    \b
    Examples:
      cardiobus export --format events --out events.jsonl
      cardiobus export --format edf --start 60 --duration 300 --out rest.edf
      cardiobus export --format rr --subject ada --out ada.txt
      cardiobus export 20250301-0915 --format wfdb --out records/
      cardiobus export --format xdf --out session.xdf
    """
    from ...formats import export as exporting

    format = format.lower()
    folder = _is_folder(out, bare_is_file=format == "wfdb")
    if format in exporting.RUN_FORMATS:
        from ...formats.export.whole_run import WholeRun

        run = WholeRun(_of_run(data_dir, recording, subject), start, duration, original)
        path = Path(out, "run" + exporting.RUN_FORMATS[format][0]) if folder else Path(out)
        notes = exporting.export_run(run, format, path).notes
        print(f"{len(run.parts)} recording{'s' * (len(run.parts) > 1)} -> {path}")
        for line in [*(_described(part.stretch) for part in run.parts), *notes]:
            print(f"  {line}")
        return
    suffix, paths = exporting.format_named(format).suffix, _chosen(data_dir, recording, subject, folder)

    def write(stretch: "Stretch") -> tuple[list[Path], list[str]]:
        name = "events" if format == "events" and len(paths) == 1 else _file_stem(stretch.recording.path)
        written = exporting.export(stretch, format, Path(out, name + suffix) if folder else Path(out))
        return written.paths, written.notes

    _write_each(paths, start, duration, original, write)


def report(
    recording: RecordingArgument = None,
    out: OutOption = "report.html",
    start: StartOption = None,
    duration: DurationOption = None,
    subject: LatestOfOption = None,
    original: OriginalOption = False,
    data_dir: DataDirOption = None,
) -> None:
    """Write the report of a recording: one HTML file, fit to print.

    For a file that is not a recording, use `cardiobus analyze`.

    \b
    Examples:
      cardiobus report
      cardiobus report --subject ada --start 3600 --duration 1800 --out ada.html
    """
    from ...formats.export import spare_recordings
    from ...formats.report import report_on

    folder = _is_folder(out)
    paths = _chosen(data_dir, recording, subject, folder)

    def write(stretch: "Stretch") -> tuple[list[Path], list[str]]:
        name = "report" if len(paths) == 1 else _file_stem(stretch.recording.path)
        path = Path(out, f"{name}.html") if folder else Path(out)
        spare_recordings(path)
        report_on(stretch, path)
        return [path], [stretch.corrections.statement()] if stretch.corrections else []

    _write_each(paths, start, duration, original, write)


def _is_folder(out: str, bare_is_file: bool = False) -> bool:
    """A new name without a suffix is a folder's, unless the format names its files so."""
    path = Path(out)
    if out.endswith("/") or path.is_dir():
        return True
    if out == "-" or out.startswith("/dev/std") or (path.exists() and not path.is_file()):
        raise CardiobusError(f"{out} is neither a file nor a folder. Give one of these as --out.")
    return not (path.suffix or path.exists() or bare_is_file)


def _recordings_folder(data_dir: Path | None, name: str | None) -> Path:
    """The folder. It says what cannot be read there, since that may belong to the run."""
    from ...formats.recording.folder import damaged
    from ...runtime.data_dir import DataDir

    folder = DataDir.at(data_dir).recordings
    for path in damaged(folder) if name is None else ():
        print(f"{path.name} cannot be read, and is left out.")
    return folder


def _of_run(data_dir: Path | None, name: str | None, subject: str | None) -> list[Path]:
    """A name stands for its whole run, and a file for itself."""
    from ...formats.recording.folder import choose, of_same_run

    folder = _recordings_folder(data_dir, name)
    chosen = choose(folder, name, subject)
    if name is not None and not Path(name).is_file():
        chosen = [each for each in of_same_run(folder, chosen[0][1]) if subject in (None, each[1].subject)]
    return [path for path, _ in chosen]


def _chosen(data_dir: Path | None, name: str | None, subject: str | None, several: bool) -> list[Path]:
    from ...formats.recording.folder import choose

    chosen = choose(_recordings_folder(data_dir, name), name, subject)
    paths, subjects = [path for path, _ in chosen], sorted({header.subject for _, header in chosen})
    if len(chosen) > 1:
        whose = f"{len(subjects)} subjects ({', '.join(subjects)})" if len(subjects) > 1 else subjects[0]
        print(
            f"The run has {len(chosen)} recordings of {whose}.",
            "Taking all." if several else "A file holds one.",
        )
        if not several:
            print(*(f"  Left out: {_title(path)}" for path in paths[1:]), sep="\n")
            print(
                "  Choose by the name of a recording or a sensor, or by --subject.",
                "For all, give a folder as --out, or export as xdf or csv-all.",
            )
    return paths if several else paths[:1]


def _write_each(
    paths: list[Path],
    start: float | None,
    duration: float | None,
    original: bool,
    write: Callable[["Stretch"], tuple[list[Path], list[str]]],
) -> None:
    """A recording that cannot be written does not stop the others."""
    from ...formats.recording.stretch import Stretch

    failed = False
    for path in paths:
        try:
            files, notes = write(stretch := Stretch(path, start, duration, original))
        except CardiobusError as error:
            if len(paths) == 1:
                raise
            failed = True
            print(f"cardiobus: {_title(path)} is left out. {error}", file=sys.stderr)
            continue
        print(f"{_described(stretch)} -> {', '.join(map(str, files))}", *notes, sep="\n  ")
    if failed:
        raise typer.Exit(1)


def _described(stretch: "Stretch") -> str:
    state = "" if stretch.recording.sealed else " (still open)"
    return f"{_title(stretch.recording.path)}{state}, {stretch.start:.1f} to {stretch.end:.1f} s"


def _title(path: Path) -> str:
    sensor = _sensors(path.parent).get(path.stem)
    return f"{path.stem} ({sensor})" if sensor and sensor.isprintable() else path.stem


def _file_stem(path: Path) -> str:
    from ...formats.recording.folder import export_stem

    return export_stem(path, _sensors(path.parent))


@cache
def _sensors(folder: Path) -> dict[str, str]:
    from ...formats.recording.folder import sensors_to_name

    return sensors_to_name(folder)
