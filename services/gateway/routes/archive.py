"""Receiving recordings from other machines, and giving their senders the notes on them."""

import asyncio
import re
from http import HTTPStatus
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from ....errors import CardiobusError
from ....formats.recording.corrections import Correction
from ...archive.inbox import Inbox
from ...archive.protocol import CORRECTIONS, MAX_CORRECTIONS_BYTES, NOTES, UPLOADS, Offer
from ..access.http_error import HttpError
from .common import (
    STALL_S,
    Permission,
    caller,
    context,
    in_thread,
    json_response,
    log_change,
    needs,
    read_body,
    read_query,
    require_subject,
)

routes = web.RouteTableDef()
MB = 1_000_000
CHUNK_BYTES = 1 << 18


class _OffsetQuery(Struct):
    offset: Annotated[int, Meta(ge=0)]


@routes.put(UPLOADS + "/{sha256}")
@needs(Permission.SEND)
async def offer(request: web.Request) -> web.StreamResponse:
    sha256, offered = _checksum(request), await read_body(request, Offer)
    require_subject(request, offered.subject)
    if offered.size > (limit_mb := context(request).settings.max_upload_mb) * MB:
        line = f"An upload holds at most {limit_mb:g} MB. Raise max_upload_mb under [gateway] there."
        raise HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, line)
    return json_response(await in_thread(_inbox(request).offer, sha256, offered))


@routes.patch(UPLOADS + "/{sha256}")
@needs(Permission.SEND)
async def append(request: web.Request) -> web.StreamResponse:
    """Straight to the disk: memory stays flat, and what came before a cut is kept."""
    inbox, sha256, offset = _inbox(request), _checksum(request), read_query(request, _OffsetQuery).offset
    while data := await asyncio.wait_for(request.content.read(CHUNK_BYTES), STALL_S):
        await in_thread(inbox.append, sha256, offset, data)
        offset += len(data)
    progress = await in_thread(inbox.conclude, sha256)
    if progress.name:
        log_change(request, "archive", {"recording": progress.name, "sha256": sha256})
    return json_response(progress)


@routes.get(NOTES)
@needs(Permission.SEND)
async def noted(request: web.Request) -> web.StreamResponse:
    return json_response(await in_thread(_inbox(request).noted))


@routes.get(NOTES + "/{name}")
@needs(Permission.SEND)
async def notes(request: web.Request) -> web.StreamResponse:
    return json_response(await in_thread(_inbox(request).notes, request.match_info["name"]))


@routes.put(CORRECTIONS + "/{name}")
@needs(Permission.SEND)
async def exchange_corrections(request: web.Request) -> web.StreamResponse:
    theirs = await read_body(request.clone(client_max_size=MAX_CORRECTIONS_BYTES), list[Correction])
    merged = await in_thread(_inbox(request).exchange_corrections, request.match_info["name"], theirs)
    log_change(request, "archive corrections", {"recording": request.match_info["name"]})
    return json_response(merged)


def _inbox(request: web.Request) -> Inbox:
    return Inbox(context(request).data, caller(request))


def _checksum(request: web.Request) -> str:
    if not re.fullmatch("[0-9a-f]{64}", sha256 := request.match_info["sha256"]):
        raise CardiobusError("An upload goes by the file's SHA-256, in 64 lower-case hexadecimal digits.")
    return sha256
