"""`cardiobus export` and `cardiobus report`: a recording in another program's format, or as a page."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import CardiobusError
from ..options import DataDirOption, DurationOption, StartOption

if TYPE_CHECKING:
    from ...formats.recording.stretch import Stretch

RecordingArgument = Annotated[
    str | None,
    typer.Argument(help="A file, a name from `cardiobus recordings`, or part of one. By default the latest."),
]
OutOption = Annotated[str, typer.Option(metavar="PATH", help="A file, or a folder to put it in.")]
LatestOfOption = Annotated[str | None, typer.Option(metavar="NAME", help="The latest of this subject.")]


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(report)


def export(
    format: Annotated[str, typer.Option(metavar="events|wfdb|edf|csv|rr|wav", help="What to write.")],
    out: OutOption,
    recording: RecordingArgument = None,
    start: StartOption = None,
    duration: DurationOption = None,
    subject: LatestOfOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a recording, or a stretch of it, in another format.

    It may still be under way. If the latest run had several subjects, a folder gets them all.

    \b
    Examples:
      cardiobus export --format events --out events.jsonl
      cardiobus export --format edf --start 60 --duration 300 --out rest.edf
      cardiobus export --format rr --subject ada --out ada.txt
      cardiobus export 20250301-0915 --format wfdb --out records/
    """
    from ...formats import export as exporting

    format = format.lower()
    suffix = exporting.format_named(format).suffix
    folder = _is_folder(out, bare_is_file=format == "wfdb")
    stretches = list(_stretches(data_dir, recording, subject, start, duration, folder))
    for stretch in stretches:
        name = "events" if format == "events" and len(stretches) == 1 else stretch.recording.path.stem
        written = exporting.export(stretch, format, Path(out, name + suffix) if folder else Path(out))
        _tell(stretch, written.paths, written.notes)


def report(
    recording: RecordingArgument = None,
    out: OutOption = "report.html",
    start: StartOption = None,
    duration: DurationOption = None,
    subject: LatestOfOption = None,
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
    stretches = list(_stretches(data_dir, recording, subject, start, duration, folder))
    for stretch in stretches:
        name = "report" if len(stretches) == 1 else stretch.recording.path.stem
        path = Path(out, f"{name}.html") if folder else Path(out)
        spare_recordings(path)
        report_on(stretch, path)
        _tell(stretch, [path], [])


def _is_folder(out: str, bare_is_file: bool = False) -> bool:
    """A new name without a suffix is a folder's, unless the format names its files so."""
    path = Path(out)
    if out.endswith("/") or path.is_dir():
        return True
    if out == "-" or out.startswith("/dev/std") or (path.exists() and not path.is_file()):
        raise CardiobusError(f"{out} is neither a file nor a folder. Give one of these as --out.")
    return not (path.suffix or path.exists() or bare_is_file)


def _stretches(
    data_dir: Path | None,
    name: str | None,
    subject: str | None,
    start: float | None,
    duration: float | None,
    several: bool,
) -> Iterator["Stretch"]:
    from ...formats.recording.folder import choose
    from ...formats.recording.stretch import Stretch
    from ...runtime.data_dir import DataDir

    chosen = choose(DataDir.at(data_dir).recordings, name, subject)
    if len(chosen) > 1:
        subjects = ", ".join(sorted(header.subject for _, header in chosen))
        hint = f"Taking {chosen[0][1].subject}: choose with --subject, or give a folder as --out for all."
        print(f"The latest run has {len(chosen)} subjects ({subjects}).", "Taking all." if several else hint)
    return (Stretch(path, start, duration) for path, _ in (chosen if several else chosen[:1]))


def _tell(stretch: "Stretch", paths: list[Path], notes: list[str]) -> None:
    state = "" if stretch.recording.sealed else " (still open)"
    span = f"{stretch.start:.1f} to {stretch.end:.1f} s"
    print(f"{stretch.recording.path.stem}{state}, {span} -> {', '.join(map(str, paths))}")
    for note in notes:
        print(f"  {note}")
