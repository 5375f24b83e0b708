"""`cardiobus recordings`: list, import and delete recordings, and rebuild their index."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CardiobusError
from ...formats.printable import printable
from ..options import ChannelOption, DataDirOption, KindOption, RateOption
from ..terminal import aligned

if TYPE_CHECKING:
    from ...formats.recording import Recording


def register(app: typer.Typer) -> None:
    group = typer.Typer(rich_markup_mode=None)
    group.callback(invoke_without_command=True)(recordings)
    group.command("import")(import_)
    group.command()(delete)
    group.command()(rebuild)
    app.add_typer(group, name="recordings")


def recordings(
    context: typer.Context,
    subject: Annotated[str | None, typer.Option(metavar="NAME", help="Only this subject's.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    data_dir: DataDirOption = None,
) -> None:
    """List the recordings, or import or delete one.

    \b
    Examples:
      cardiobus recordings
      cardiobus recordings import holter.edf --subject ada
      cardiobus recordings delete 20250301-091500_ada
    """
    context.obj = data_dir
    if context.invoked_subcommand:
        return
    import json

    from ...formats.recording import Recording
    from ...formats.recording.folder import damaged, headers, slug

    folder = _folder(context, None)
    found = [path for path, header in headers(folder) if subject in (None, header.subject)]
    rows = sorted((_describe(Recording(path)) for path in found), key=lambda row: row["began"])
    rows += [
        _describe_damaged(path)
        for path in damaged(folder)
        if subject is None or f"_{slug(subject)}_" in path.name
    ]
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        print(_table(rows) if rows else f"No recordings in {folder}. `cardiobus run` makes one.")


def import_(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="Any file that `cardiobus analyze` reads.")],
    subject: Annotated[str | None, typer.Option(metavar="NAME", help="By default the file's stem.")] = None,
    channel: ChannelOption = None,
    rate: RateOption = None,
    kind: KindOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Analyse a file and keep it as a recording. Prints its name."""
    from ...offline.importing import import_file

    print(import_file(_folder(context, data_dir), file, subject, channel, rate, kind).stem)


def delete(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="A recording's name, or a part that no other has.")],
    data_dir: DataDirOption = None,
) -> None:
    """Delete a recording with its notes and corrections, for good."""
    from ...formats.library import Library
    from ...formats.recording.folder import damaged, files, remove

    folder, part = _folder(context, data_dir), Path(name).name  # That of "." is empty, and in every name.
    matching = [path for path in {*files(folder), *damaged(folder)} if part and part in path.name]
    if len(matching) != 1:
        raise CardiobusError(
            f"{len(matching)} recordings match {name!r}. `cardiobus recordings` has the names."
        )
    remove(matching[0])
    if Library.index_of(folder).exists():
        Library(folder).forget([matching[0].stem])
    print(f"Deleted {matching[0].stem}.")


def rebuild(context: typer.Context, data_dir: DataDirOption = None) -> None:
    """Make the history's index again from the files. Notes are kept."""
    from ...formats.library import Library

    library = Library.rebuilt(_folder(context, data_dir))
    print(f"Recordings in {library.index}: {len(library.recordings())}")


def _folder(context: typer.Context, data_dir: Path | None) -> Path:
    """--data-dir may come before or after the subcommand."""
    from ...runtime.data_dir import DataDir

    data = DataDir.at(data_dir or context.obj)
    if context.command.name in ("import", "rebuild"):
        data.create()
    return data.recordings


def _describe(recording: "Recording") -> dict[str, Any]:
    return {
        "name": recording.path.stem,
        "subject": recording.header.subject,
        "sensor": recording.header.sensor,
        "kind": recording.signal.kind,
        "began": recording.header.began,
        "start_s": recording.first / recording.signal.rate,
        "duration_s": recording.duration,
        "bytes": recording.size,
        "sealed": recording.sealed,
        "damaged": False,
        "continues": recording.header.continues,
        "path": str(recording.path),
    }


def _describe_damaged(path: Path) -> dict[str, Any]:
    """With the keys of a sound one, so that a script which reads those goes on."""
    found = path.stat()
    known = {"name": path.stem, "began": found.st_mtime, "bytes": found.st_size, "path": str(path)}
    unknown = {
        "subject": "",
        "sensor": "",
        "kind": "other",
        "start_s": 0.0,
        "duration_s": 0.0,
        "continues": None,
    }
    return known | unknown | {"sealed": False, "damaged": True}


def _table(rows: list[dict[str, Any]]) -> str:
    from datetime import timedelta

    def whose(row: dict[str, Any]) -> str:
        has_several = len(sensors[row["subject"]]) > 1 and row["sensor"]
        return f"{row['subject']} ({row['sensor']})" if has_several else str(row["subject"])

    sensors: dict[str, set[str]] = {}
    for row in rows:
        sensors.setdefault(row["subject"], set()).add(row["sensor"])
    lines = [["NAME", "KIND", "LENGTH", "MB", "STATE", "SUBJECT", ""]] + [
        [
            row["name"],
            row["kind"],
            str(timedelta(seconds=round(row["duration_s"]))),
            f"{row['bytes'] / 1e6:.1f}",
            "damaged" if row["damaged"] else "sealed" if row["sealed"] else "open",
            printable(whose(row)),
            f"continues {row['continues']}" if row["continues"] else "",
        ]
        for row in rows
    ]
    return aligned(lines)
