"""The recordings: listing, viewing, notes and deleting."""

import math
from http import HTTPStatus
from typing import Annotated

from aiohttp import web
from msgspec import Meta
from msgspec.structs import replace

from ....formats.library.entries import RecordingEntry
from ....formats.library.library import MAX_COLUMNS
from ....formats.recording.folder import damaged
from ....runtime.config import Section
from ..access.http_error import forbidden
from ..allowed_sources import shown_input
from .common import (
    Permission,
    caller,
    context,
    granted_recording,
    in_thread,
    json_response,
    log_change,
    needs,
    read_body,
    read_query,
)

routes = web.RouteTableDef()
Seconds = Annotated[float, Meta(ge=0, le=1e9)]


class ListQuery(Section, frozen=True):
    subject: str | None = None


class WindowQuery(Section, frozen=True):
    start: Seconds = 0.0
    end: Seconds = math.inf
    columns: Annotated[int, Meta(ge=1, le=MAX_COLUMNS)] = 1000


class NewNote(Section, frozen=True):
    text: str
    t: Seconds | None = None


def shown(entry: RecordingEntry) -> RecordingEntry:
    return replace(entry, source=shown_input(entry.source))


@routes.get("/api/recordings")
@needs(Permission.VIEW)
async def recordings(request: web.Request) -> web.StreamResponse:
    index, subject = context(request).index, read_query(request, ListQuery).subject
    with context(request).views.slot():
        await index.refresh()
        entries = await in_thread(index.library.recordings, subject)
    return json_response([shown(entry) for entry in entries if caller(request).sees(entry.subject)])


@routes.get("/api/damaged")
@needs(Permission.MANAGE)
async def damaged_recordings(request: web.Request) -> web.StreamResponse:
    return json_response([path.name for path in await in_thread(damaged, context(request).data.recordings)])


@routes.get("/api/recordings/{name}")
@needs(Permission.VIEW)
async def recording(request: web.Request) -> web.StreamResponse:
    index = context(request).index
    with context(request).views.slot():
        entry = await granted_recording(request)
        if not entry.sealed:
            await index.refresh()
            entry = await granted_recording(request)
        parts = {
            "episodes": index.library.episodes,
            "markers": index.library.markers,
            "notes": index.library.notes,
            "corrections": index.library.corrections,
            "verdict": index.library.verdict,
        }
        lists = await in_thread(lambda: {part: read(entry.name) for part, read in parts.items()})
    return json_response({"recording": shown(entry), **lists})


@routes.get("/api/recordings/{name}/view")
@needs(Permission.VIEW)
async def view(request: web.Request) -> web.StreamResponse:
    with context(request).views.slot():
        entry, window = await granted_recording(request), read_query(request, WindowQuery)
        library = context(request).index.library
        return json_response(
            await in_thread(library.view, entry.name, window.start, window.end, window.columns)
        )


@routes.get("/api/recordings/{name}/trend")
@needs(Permission.VIEW)
async def trend(request: web.Request) -> web.StreamResponse:
    with context(request).views.slot():
        entry, window = await granted_recording(request), read_query(request, WindowQuery)
        library = context(request).index.library
        return json_response(
            await in_thread(library.trend, entry.name, window.start, window.end, window.columns)
        )


@routes.delete("/api/recordings/{name}")
@needs(Permission.OPERATE)
async def delete(request: web.Request) -> web.StreamResponse:
    entry = await granted_recording(request)

    def remove() -> None:
        context(request).index.library.delete(entry.name)
        log_change(request, "delete", {"recording": entry.name, "subject": entry.subject})

    await in_thread(remove)
    return json_response({})


@routes.post("/api/recordings/{name}/notes")
@needs(Permission.VIEW)
async def add_note(request: web.Request) -> web.StreamResponse:
    """The one change that a viewer may make, so that a clinician can answer."""
    entry, new = await granted_recording(request), await read_body(request, NewNote)
    note = await in_thread(
        context(request).index.library.add_note, entry.name, new.text, caller(request).name, new.t
    )
    log_change(request, "add note", {"recording": entry.name, "note": note.id})
    return json_response(note, HTTPStatus.CREATED)


@routes.delete("/api/recordings/{name}/notes/{id}")
@needs(Permission.VIEW)
async def remove_note(request: web.Request) -> web.StreamResponse:
    entry, id, token = await granted_recording(request), request.match_info["id"], caller(request)
    library = context(request).index.library
    authors = {note.id: note.author for note in await in_thread(library.notes, entry.name)}
    if token.role != "operator" and authors.get(id, token.name) != token.name:
        raise forbidden("A viewer may remove only their own notes.")
    await in_thread(library.remove_note, entry.name, id)
    log_change(request, "remove note", {"recording": entry.name, "note": id})
    return json_response({})
