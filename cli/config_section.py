"""Reads one section of a config, for the commands that need no more."""

from pathlib import Path
from typing import Annotated, TypeVar

import typer

from ..errors import CardiobusError

T = TypeVar("T")
ConfigArgument = Annotated[
    Path, typer.Argument(metavar="CONFIG.toml", help="The config that `run` is given.")
]


def read_section(path: Path, name: str, kind: type[T]) -> T:
    from ..deploy.plan import parse_config
    from ..runtime.config import checked, read_toml

    sections = parse_config(read_toml(path), str(path), path.resolve().parent).settings
    if name not in sections:
        raise CardiobusError(f"{path} has no [{name}]. docs/{name}.md shows how to write it.")
    return checked(sections[name], kind, f"[{name}]")
