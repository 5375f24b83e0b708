"""A command from the network, by HTTP or OSC: what the caller may ask of `Control`, and may be told."""

from contextlib import suppress
from typing import Any

from ...errors import CardiobusError
from ..control import Control, audit
from ..folders import DataDir
from . import sources
from .access.refusal import Refusal, forbidden
from .access.tokens import Token
from .settings import Settings

FOR_ONE_SUBJECT = (
    "start",
    "stop",
    "record",
    "speed",
    "mark",
    "remove",
    "sound",
    "volume",
    "set",
    "swap",
    "shadow",
)


def perform(
    data: DataDir, settings: Settings, token: Token, who: str, command: str, arguments: dict[str, Any]
) -> Any:
    """Blocks until the command is done."""
    try:
        _check_grant(token, command, arguments)
        if command == "add" and isinstance(word := arguments.get("input"), str):
            arguments = arguments | {"input": sources.permitted(word, sources.folders(data, settings))}
    except Refusal as refusal:
        audit.note(data, who, command, arguments, str(refusal))
        raise
    with Control(data, who) as control:
        try:
            result = control.perform(command, arguments)
        except CardiobusError as error:
            if token.manages or not _names_others(str(error), token, control):
                raise
            raise CardiobusError(f"{command} did not work. Is the subject's signal running?") from None
    # One of the gateway's notes holds a pairing code.
    return (
        [row | {"notes": []} if row["service"] == "gateway" else row for row in result]
        if command == "status"
        else result
    )


def _check_grant(token: Token, command: str, arguments: dict[str, Any]) -> None:
    if token.manages or command == "choices":
        return
    subject, changes = arguments.get("subject"), arguments.get("changes")
    if command not in FOR_ONE_SUBJECT or (isinstance(changes, dict) and "solo" in changes):
        raise forbidden("That concerns every subject, and is for an operator of all.")
    if not (isinstance(subject, str) and token.sees(subject)):
        raise forbidden("Give a subject that is granted to this token.")


def _names_others(complaint: str, token: Token, control: Control) -> bool:
    """A refusal for an unknown subject lists those that are known."""
    with suppress(CardiobusError):
        rows = control.status()
        running = [row.info.get("subject") for row in rows if row.service == "source"]
        if None not in running:
            others = [name for name in map(str, running) if not token.sees(name)]
            return any(name in complaint or repr(name) in complaint for name in others)
    return True
