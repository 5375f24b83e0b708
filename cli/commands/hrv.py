"""`cardiobus hrv`: one table of heart rate variability, for many files and epochs."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from ...errors import CardiobusError
from ..analysing import job_fields, run_jobs, with_analysis_options
from ..options import DataDirOption


def register(app: typer.Typer) -> None:
    app.command()(hrv)


@with_analysis_options
def hrv(
    out: Annotated[Path, typer.Option(metavar="X.csv", help="The table to write.")],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE...]", help="Files, folders or recordings.  [default: the latest run]"),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="whole|markers|SECONDS", help="The epochs. Repeatable.  [default: whole]"),
    ] = None,
    *,
    given: dict[str, Any],
    data_dir: DataDirOption = None,
) -> None:
    """Write a table of HRV: a row for each file and epoch.

    A recording counts with its corrections.

    \b
    Examples:
      cardiobus hrv subjects/ --out hrv.csv
      cardiobus hrv night.edf --by 300 --out night.csv
      cardiobus hrv --by markers --out conditions.csv
    """
    from ...formats.export import spare_recordings
    from ...formats.result_tables import write_rows
    from ...offline.analysis import AnalysisJob
    from ...offline.hrv_table import check_epochs

    epochs = tuple(dict.fromkeys(by or ["whole"]))
    for each in epochs:
        check_epochs(each)
    fields = job_fields(given)
    paths = _paths(files or [], out, data_dir)
    spare_recordings(out)
    jobs = [AnalysisJob(path=path, epochs=epochs, **fields) for path in paths]
    done = run_jobs(jobs, given, lambda result, summary: _remarks(result.hrv, summary, epochs))
    tables = {result.job.path: result.hrv for result in done}
    namesakes = Counter(Path(path).name for path in paths)
    rows = [
        row | {"source": path} if namesakes[Path(path).name] > 1 and path.isprintable() else row
        for path in paths
        for row in tables.get(path, [])
    ]
    if rows:
        write_rows(out, rows)
        print(f"{len(rows)} row{'s' * (len(rows) > 1)} from {len(tables)} of {len(paths)} files -> {out}")
    if len(tables) < len(paths):
        raise typer.Exit(1)


def _paths(words: list[str], out: Path, data_dir: Path | None) -> list[str]:
    """A word that is no file may name a recording. An earlier table in a folder is no input."""
    from ...formats.opening import expand
    from ...formats.recording.folder import choose
    from ...runtime.data_dir import DataDir

    if out.is_dir():
        raise CardiobusError(f"{out} is a folder. Give a file as --out, such as {out / 'hrv.csv'}.")
    folder = DataDir.at(data_dir).recordings
    paths = [] if words else [str(path) for path, _ in choose(folder)]
    for word in words:
        if Path(word).resolve() == out.resolve():
            raise CardiobusError(f"{out} is an input, and would be lost. Choose another --out.")
        try:
            named = [] if Path(word).exists() else [str(path) for path, _ in choose(folder, word)]
        except CardiobusError:
            named = []
        for path in named or expand(word):
            if Path(path).resolve() != out.resolve():
                paths.append(path)
            elif not out.read_bytes()[:20].startswith(b"source,subject,"):
                raise CardiobusError(f"{out} is an input, and would be lost. Choose another --out.")
    return list(dict.fromkeys(paths))


def _remarks(rows: list[dict[str, Any]], summary: dict[str, Any], by: tuple[str, ...]) -> list[str]:
    """What the table leaves out of one file, and what spoils its rows."""
    remarks = []
    if "markers" in by and not summary["markers"]:
        remarks.append("it has no markers, so its row is of the whole")
    covered_s = max(row["end_s"] for row in rows) - min(row["start_s"] for row in rows)
    if (rest_s := summary["duration_s"] - covered_s) >= 1:
        remarks.append(f"{rest_s:.0f} s lie in no epoch")
    if in_af := sum(row["af_percent"] > 0 for row in rows):
        remarks.append(f"AF or flutter in {in_af} of {len(rows)} rows (see af_percent)")
    if summary["hrv"] is None:
        return [*remarks, summary["status"]]
    return [*remarks, _left_out(summary["hrv"]["left_out"])]


def _left_out(left_out: dict[str, Any]) -> str:
    count, from_pulse = left_out["intervals"], left_out.get("from_pulse")
    words = f"{count} intervals ({left_out['percent']:.1f} %) left out"
    if not from_pulse:
        return f"{words} as not normal"
    return f"{words}: {from_pulse} that the pulse gave in place of the ECG, {count - from_pulse} not normal"
