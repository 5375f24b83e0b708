"""`cardiobus run`, and `cardiobus service` for other process managers."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CardiobusError
from ..options import (
    DataDirOption,
    DetectorOption,
    with_source_options,
)

if TYPE_CHECKING:
    from ...runtime.manifest import Manifest

NodeOption = Annotated[str | None, typer.Option(metavar="NAME", help="Which node of the config this is.")]


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(service)


@with_source_options
def run(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE... | CONFIG.toml]", help="Files, devices, sim:RHYTHM, or a config."),
    ] = None,
    *,
    source_options: dict[str, Any],
    detector: DetectorOption = None,
    sound: Annotated[str | None, typer.Option(metavar="NAME", help="The sound design.")] = None,
    mute: Annotated[bool, typer.Option("--mute", help="Leave the sound card alone.")] = False,
    osc: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="Send events there as OSC. Repeatable.")
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", min=0, max=65535, help="The page's port.")] = None,
    lan: Annotated[bool, typer.Option("--lan", help="Open the page to paired phones, over TLS.")] = False,
    node: NodeOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Start every service, and listen to a heart.

    With no argument, the simulated patient plays. The run ends when its sources do, or at Ctrl-C.

    \b
    Examples:
      cardiobus run
      cardiobus run sim:af --sound marimba
      cardiobus run 119.hea --speed 30 --mute --osc 127.0.0.1:9000
      cardiobus run bitalino:/dev/rfcomm0 --subject anna
      cardiobus run lab.toml --node pi
    """
    from ...deploy import running
    from ...runtime.data_dir import DataDir
    from ..run_views import PlainView, TerminalView

    flags: dict[str, dict[str, Any]] = {
        "source": source_options,
        "detector": {"algorithm": detector},
        "sound": {"design": sound, "card": False if mute else None, "osc": osc},
        "gateway": {"port": port, "lan": lan or None},
    }
    manifest = _manifest(sources or [], flags, node)
    view = TerminalView() if sys.stdout.isatty() else PlainView()
    try:
        running.run(DataDir.at(data_dir), manifest, view)
    finally:
        view.close()


def service(
    name: Annotated[str, typer.Argument(help="A name from the Procfile.")],
    config: Annotated[
        str, typer.Option(metavar="FILE", envvar="CARDIOBUS_CONFIG", help="A config, or one source.")
    ] = "sim",
    node: NodeOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Run one service, for honcho or another process manager.

    The first to start in a data folder fixes the config for all.

    \b
    Example:
      CARDIOBUS_CONFIG=lab.toml honcho start
    """
    from ...deploy import child_commands, procfile, running
    from ...runtime.data_dir import DataDir
    from ...runtime.launch import serve_program
    from ...runtime.run_lock import joining

    data = DataDir.at(data_dir)
    data.create()
    procfile.claim(data, name)
    with joining(data) as first:
        if first:
            running.begin(data, _manifest([config], {}, node))
            child_commands.preflight(data)
        elif (data.run / "supervisord.conf").exists():
            raise CardiobusError(
                f"`cardiobus run` is using {data.root}. Stop it, or give another --data-dir."
            )
    if first:
        procfile.report_unclaimed(data)
    serve_program(data, name)


def _manifest(words: list[str], flags: dict[str, dict[str, Any]], node: str | None) -> "Manifest":
    """The config, if one is named, with further sources and the flags laid over it."""
    from msgspec.structs import replace

    from ...deploy.plan import digest_of, parse_config, plan
    from ...runtime.config import read_toml
    from ...runtime.source_input import anchored

    configs = [Path(word) for word in words if word.lower().endswith(".toml")]
    if len(configs) > 1:
        raise CardiobusError("One run takes one config. Put all sources into it.")
    tables: dict[str, Any] = {}
    folder = configs[0].resolve().parent if configs else Path.cwd()
    if configs:
        tables = read_toml(configs[0])
        parse_config(tables, str(configs[0]), folder)
    digest = digest_of(tables) if tables.get("nodes") else {}
    inputs = [anchored(word, Path.cwd()) for word in words or ["sim"] if not word.lower().endswith(".toml")]
    if inputs and tables.get("nodes"):
        raise CardiobusError("All nodes must know the same sources. Put this one into the config.")
    given = {name: {k: v for k, v in values.items() if v is not None} for name, values in flags.items()}
    for_sources = given.pop("source", {})
    tables["source"] = [s | for_sources for s in [*tables.get("source", []), *({"input": w} for w in inputs)]]
    tables |= {name: tables.get(name, {}) | values for name, values in given.items() if values}
    return replace(plan(parse_config(tables, "The command line"), node, folder), digest=digest)
