"""Helpers for all routes: the caller, the query and body, and JSON answers."""

import asyncio
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from ....errors import CardiobusError
from ....formats.library import NotFound
from ....formats.library.entries import RecordingEntry
from ....runtime.config import checked
from ....runtime.control import audit
from ..access.guard import Guard, Permission, needs
from ..access.http_error import HttpError, forbidden
from ..access.tokens import Token
from ..context import Context
from ..threads import in_thread

__all__ = ["Permission", "in_thread", "needs"]

T = TypeVar("T")
CONTEXT, GUARD = web.AppKey("site", Context), web.AppKey("guard", Guard)
MAX_BODY_BYTES = 64 * 1024
STALL_S = 60.0
"""How long a caller may leave a body unsent, or an answer unread."""


def context(request: web.Request) -> Context:
    return request.app[CONTEXT]


def caller(request: web.Request) -> Token:
    return request.app[GUARD].caller(request)


def who(request: web.Request) -> str:
    """The caller, as the log of changes names them."""
    return f"{caller(request).name} at {request.remote}"


def log_change(request: web.Request, change: str, details: Mapping[str, Any]) -> None:
    audit.note(context(request).data, who(request), change, details)


def require_subject(request: web.Request, subject: str) -> None:
    if not caller(request).sees(subject):
        raise forbidden("That subject is not granted to this token.")


async def granted_recording(request: web.Request) -> RecordingEntry:
    """The recording that the path names. To a caller without its subject's grant, it does not exist."""
    name, index = request.match_info["name"], context(request).index
    for fresh in (False, True):
        if fresh:
            await index.refresh()
        try:
            entry = await in_thread(lambda: index.library.entry(name))
        except NotFound:
            continue
        if caller(request).sees(entry.subject):
            return entry
    raise NotFound("There is no such recording.")


async def path_of(request: web.Request, entry: RecordingEntry) -> Path:
    return await in_thread(context(request).index.library.path, entry.name)


def json_response(value: Any, status: int = HTTPStatus.OK) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


async def read_body(request: web.Request, kind: type[T]) -> T:
    """A JSON body as a `kind`. No body at all counts as `{}`."""
    try:
        async with asyncio.timeout(STALL_S):
            body = await request.read()
        return checked(msgspec.json.decode(body or b"{}"), kind, "The body")
    except web.HTTPRequestEntityTooLarge:
        line = f"A body holds at most {request.client_max_size // 1024} kB."
        raise HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, line) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise CardiobusError("The body is not valid JSON.") from None


def read_query(request: web.Request, kind: type[T]) -> T:
    try:
        return msgspec.convert(dict(request.query), kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise CardiobusError(
            f"The query: {str(error).replace('`', '').replace('$.', '')}. See docs/api.md."
        ) from None
