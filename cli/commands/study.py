"""`cardiobus study`: a listening study, or an ear training, in the browser."""

import secrets
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CardiobusError

if TYPE_CHECKING:
    from ...offline.study.plan import StudyPlan

say = partial(print, flush=True)


def register(app: typer.Typer) -> None:
    app.command()(study)


def study(
    file: Annotated[
        Path | None, typer.Argument(metavar="[STUDY.toml]", help="The plan.  [default: an ear training]")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the results.  [default: STUDY-results, beside the plan]"),
    ] = None,
    sound: Annotated[str | None, typer.Option(metavar="NAME", help="The design of the ear training.")] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="The page's port; 0 takes any.")] = None,
    lan: Annotated[bool, typer.Option("--lan", help="Let phones on this network take part.")] = False,
    results: Annotated[bool, typer.Option("--results", help="Only write results.html anew.")] = False,
) -> None:
    """Run a listening study, or train your ear, in the browser.

    Writes results.csv and results.html. Started again, a study goes on where it was.

    \b
    Examples:
      cardiobus study
      cardiobus study --sound marimba --lan
      cardiobus study examples/study.toml
    """
    from ...offline.study.plan import ear_training, read_plan
    from ...sound.tuning import Tuning

    flags = ({} if port is None else {"port": port}) | ({"lan": True} if lan else {})
    if file is None:
        if out or results:
            raise CardiobusError("An ear training keeps no results. Give a STUDY.toml.")
        with TemporaryDirectory() as folder:
            plan = ear_training(sound or Tuning().design, secrets.randbits(32))
            return _serve(plan, flags, Path.cwd(), Path(folder), keeps_results=False)
    if sound:
        raise CardiobusError(f"--sound is for the ear training. List it under `designs` in {file}.")
    plan, out = read_plan(file), out or file.with_name(f"{file.stem}-results")
    if results:
        return _summarise(plan, out)
    return _serve(plan, flags, file.parent, out, keeps_results=True)


def _serve(plan: "StudyPlan", flags: dict[str, Any], folder: Path, out: Path, keeps_results: bool) -> None:
    from ...offline.study.progress import Study
    from ...runtime.config import checked
    from ...services.gateway.settings import Settings
    from ...services.gateway.study.server import serve

    def on_finish(participant: str) -> None:
        if keeps_results:
            say(f"{participant} has finished.")
            _summarise(plan, out)

    settings = checked(plan.gateway | flags, Settings, "[gateway]")
    sys.path.append(str(folder.resolve()))  # A design of the user's own may lie beside the plan.
    under_way = Study(plan, folder, out, keeps_results)
    serve(under_way, settings, out / "access", say, on_finish)
    if keeps_results and under_way.results.rows:
        _summarise(plan, out)


def _summarise(plan: "StudyPlan", out: Path) -> None:
    from ...offline.study.results import read_results
    from ...offline.study.summary import write_summary_page

    if not (rows := read_results(out / "results.csv", plan.fingerprint)):
        raise CardiobusError(f"{out} has no results yet. Run the study first, or give its --out.")
    write_summary_page(out / "results.html", plan, rows)
    say(f"{len(rows)} answer{'s' * (len(rows) > 1)} -> {out / 'results.csv'}, {out / 'results.html'}")
