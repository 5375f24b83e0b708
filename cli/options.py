"""Options that several commands share."""

import inspect
import os
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import CardiobusError
from .times import seconds

Command = Callable[..., None]

DataDirOption = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        metavar="DIR",
        help="The instance's folder for recordings and state.  [default: ~/.local/share/cardiobus]",
    ),
]
SubjectOption = Annotated[
    str | None, typer.Option("--subject", metavar="NAME", help="Only this subject.  [default: all]")
]
SpeedOption = Annotated[
    float | None,
    typer.Option(
        metavar="X", min=0, help="Play files this many times faster; 0 is as fast as possible.  [default: 1]"
    ),
]
StartOption = Annotated[
    float | None, typer.Option(metavar="S", parser=seconds, help="Begin so far into the signal: 150 or 2:30.")
]
DurationOption = Annotated[
    float | None, typer.Option(metavar="S", parser=seconds, help="End after so many seconds of signal.")
]
ChannelOption = Annotated[
    str | None, typer.Option(metavar="N|NAME", help="A file's channel, by name or counted from 0.")
]
RateOption = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, for a file that does not give it.")
]
KindOption = Annotated[
    str | None,
    typer.Option(
        metavar="ecg|pcg|ppg|resp|rr",
        help="What a file holds: ECG, heart sounds, pulse, breathing or intervals.",
    ),
]
SpeciesOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="human, infant, dog, rabbit, rat or mouse.")
]
DetectorOption = Annotated[str | None, typer.Option(metavar="NAME", help="The beat detector.")]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="STAGE.KEY=VALUE", help="Any other setting of a stage. Repeatable."),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(
        metavar="CONFIG.toml", help="Take plug-ins, stages, settings and each file's species from it."
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", envvar="CARDIOBUS_JOBS", help="Files at a time [one a core]."),
]

SOURCE_OPTIONS = {
    "subject": Annotated[str | None, typer.Option(metavar="NAME", help="Whose signal this is.")],
    "speed": SpeedOption,
    "start": StartOption,
    "duration": DurationOption,
    "channel": ChannelOption,
    "rate": RateOption,
    "kind": KindOption,
    "species": SpeciesOption,
}
"""The keys of a [[source]] that `run` and `add` take as flags."""


def gathered_in(argument: str, options: dict[str, Any]) -> Callable[[Command], Command]:
    """A decorator that gives a command these `options`. It receives them as a dict, in `argument`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathering(*arguments: Any, **given: Any) -> None:
            gathered = {name: given.pop(name, None) for name in options}
            command(*arguments, **given, **{argument: gathered})

        parameters = list(inspect.signature(command).parameters.values())
        at = [parameter.name for parameter in parameters].index(argument)
        parameters[at : at + 1] = [
            parameters[at].replace(name=name, annotation=option, default=None)
            for name, option in options.items()
        ]
        gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gathering

    return decorate


with_source_options = gathered_in("source_options", SOURCE_OPTIONS)


def setting_value(text: str) -> Any:
    """As a config would hold it. What is not TOML is text."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def setting_tables(changes: list[str]) -> dict[str, dict[str, Any]]:
    """`stage.key=value` as the tables of a config."""
    tables: dict[str, dict[str, Any]] = {}
    for change in changes:
        name, equals, text = change.partition("=")
        stage, dot, key = name.strip().partition(".")
        if not (equals and dot):
            raise typer.BadParameter(f"{change!r} is not STAGE.KEY=VALUE.", param_hint="--set")
        tables.setdefault(stage, {})[key] = setting_value(text)
    return tables


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[str]) -> None:
    """Refuses to write over an input, under whatever name."""
    sources = [Path(word) for word in inputs if os.path.exists(word)]
    for path in filter(os.path.exists, outputs):
        if any(path.samefile(source) for source in sources):
            raise CardiobusError(f"{path} is also the input, and would be overwritten. Give another --out.")
