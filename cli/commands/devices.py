"""`cardiobus devices`: what is attached."""

import json
import shlex
import sys
from typing import Annotated

import typer

from ...errors import CardiobusError
from ...formats.printable import printable
from ..terminal import aligned

NEARBY = ("serial", "audio", "bluetooth")


def register(app: typer.Typer) -> None:
    app.command()(devices)


def devices(
    places: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PLACE...]", help="serial, audio, bluetooth or lsl. By default all but lsl."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects.")] = False,
) -> None:
    """List the sensors that are attached or in range.

    Each line begins with the word to give to `cardiobus run`. Bluetooth takes four seconds, and
    lsl asks the local network.

    \b
    Examples:
      cardiobus devices
      cardiobus devices lsl --json
    """
    from ...devices.discovery import SCANNERS, FoundDevice

    if unknown := [place for place in places or () if place not in SCANNERS]:
        raise CardiobusError(f"There is no place {unknown[0]!r}. Choose among: {', '.join(SCANNERS)}.")
    found: list[FoundDevice] = []
    for place in dict.fromkeys(places or NEARBY):
        try:
            found += SCANNERS[place]()
        except (OSError, CardiobusError) as error:
            print(f"Skipped {place}: {str(error).rstrip('.')}.", file=sys.stderr)
    if as_json:
        print(json.dumps([one._asdict() for one in found], indent=2))
    elif not found:
        print("No sensor found. `cardiobus doctor` says what is missing; `cardiobus run` needs no sensor.")
    else:
        print(aligned([[shlex.quote(printable(one.source)), printable(one.description)] for one in found]))
