"""Runs a command from the network (HTTP or OSC), within what the caller's token may do and see."""

from typing import Any

from ...errors import CardiobusError
from ...runtime.control import Control, audit
from ...runtime.data_dir import DataDir
from . import allowed_sources
from .access.http_error import HttpError, forbidden
from .access.tokens import Token
from .settings import Settings

FOR_ONE_SUBJECT = {"start", "stop", "record", "speed", "mark", "remove"}
FOR_ONE_SUBJECT |= {"sound", "volume", "set", "swap", "shadow"}


def perform(
    data: DataDir, settings: Settings, token: Token, who: str, command: str, arguments: dict[str, Any]
) -> Any:
    """Run the command. This blocks until the command is done."""
    try:
        _check_grant(token, command, arguments)
        if command == "add" and isinstance(word := arguments.get("input"), str):
            arguments = arguments | {
                "input": allowed_sources.permitted(word, allowed_sources.folders(data, settings))
            }
    except HttpError as refusal:
        audit.note(data, who, command, arguments, str(refusal))
        raise
    with Control(data, who) as control:
        try:
            result = control.perform(command, arguments)
        except CardiobusError as error:
            # A refusal that quotes the subject goes on to list those that there are.
            if token.manages or (subject := repr(arguments.get("subject"))) not in str(error):
                raise
            raise CardiobusError(f"The subject {subject} has no signal running. Start it first.") from None
    return [_without_code(row) for row in result] if command == "status" else result


def _without_code(row: dict[str, Any]) -> dict[str, Any]:
    """One of the gateway's notes holds a pairing code."""
    return row | {"notes": []} if row["service"] == "gateway" else row


def _check_grant(token: Token, command: str, arguments: dict[str, Any]) -> None:
    if token.manages or command == "choices":
        return
    subject, changes = arguments.get("subject"), arguments.get("changes")
    if command not in FOR_ONE_SUBJECT or (isinstance(changes, dict) and "solo" in changes):
        raise forbidden("That concerns every subject, and is for an operator of all.")
    if not (isinstance(subject, str) and token.sees(subject)):
        raise forbidden("Give a subject that is granted to this token.")
