"""`cardiobus evaluate`: detectors against annotated records."""

import json
from typing import Annotated, Any

import typer

from ..options import ConfigOption
from ..terminal import aligned, failure

_HEADINGS = {
    "record": "record",
    "detector": "detector",
    "beats": "beats",
    "missed": "missed",
    "false": "false",
    "se": "Se %",
    "ppv": "PPV %",
    "f1": "F1 %",
    "in_100_ms": "in 100 ms %",
    "rr_error_p95_ms": "RR p95 ms",
}
_NAMES = 2
"""The columns that hold names, and are aligned to the left."""


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


def evaluate(
    records: Annotated[list[str], typer.Argument(metavar="RECORD...", help="Annotated records, or folders.")],
    detectors: Annotated[
        list[str] | None,
        typer.Option("--detector", metavar="NAME", help="A name or module:Class. Repeatable."),
    ] = None,
    channel: Annotated[str, typer.Option(metavar="N|NAME|all", help="Counted from 0.")] = "0",
    annotator: Annotated[str, typer.Option(metavar="SUFFIX", help="Of the WFDB annotation files.")] = "atr",
    bare: Annotated[
        bool, typer.Option("--bare", help="Without our quality gate. A function gets the whole record.")
    ] = False,
    config: ConfigOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Score beat detectors against WFDB annotations.

    A beat is found if it lies within 150 ms of an annotated one.

    \b
    Examples:
      cardiobus evaluate mitdb/119
      cardiobus evaluate mitdb --detector default --detector pan-tompkins
      cardiobus evaluate mitdb --detector sleepecg --bare
      cardiobus evaluate mitdb/*.hea --detector my_module:MyDetector --json
    """
    from ...errors import CardiobusError
    from ...heart.detectors.scoring import Score
    from ...offline import evaluation
    from ...offline.stage_setup import stage_setup
    from ..progress import ProgressBar

    names, annotator = list(dict.fromkeys(detectors or ["default"])), annotator.lstrip(".")
    setup = stage_setup({}, config)
    paths = [path for word in records for path in evaluation.records(word, annotator)]
    rows, totals, failures = [], dict.fromkeys(names, Score()), set()
    with ProgressBar("Evaluating", len(paths)) as bar:
        for path in paths:
            try:
                scores = evaluation.evaluate(
                    path, names, None if channel == "all" else channel, annotator, setup, bare
                )
            except CardiobusError as error:
                if str(error) not in failures:  # a wrong detector fails every record with the same words
                    bar.say(failure(error), error=True)
                failures.add(str(error))
                continue
            for name, score in zip(names, scores, strict=True):
                rows.append({"record": path.stem, "detector": name, **score.figures()})
                totals[name] += score
            bar.set(path, 1.0)
        overall = [{"detector": name, **total.figures()} for name, total in totals.items()]
        if rows and as_json:
            bar.say(json.dumps({"records": rows, "total": overall}, indent=2))
        elif rows:
            bar.say(_table(rows + [{"record": "total", **row} for row in overall if len(rows) > len(names)]))
    if failures:
        raise typer.Exit(1)


def _table(rows: list[dict[str, Any]]) -> str:
    lines = [list(_HEADINGS.values())] + [[_cell(row[key]) for key in _HEADINGS] for row in rows]
    return aligned(lines, _NAMES)


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)
