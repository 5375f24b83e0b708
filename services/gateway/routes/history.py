"""The recordings: listing, viewing, notes and deleting."""

import math
from http import HTTPStatus
from typing import Annotated

from aiohttp import web
from msgspec import Meta
from msgspec.structs import replace

from ....formats.library.answers import Entry
from ....formats.library.library import MAX_COLUMNS
from ....runtime.config import Section
from ..access.refusal import forbidden
from ..sources import shown_input
from .kit import (
    Need,
    answer,
    blocking,
    caller,
    granted_recording,
    log_change,
    needs,
    read_body,
    read_query,
    site,
)

routes = web.RouteTableDef()
Seconds = Annotated[float, Meta(ge=0, le=1e9)]


class Listing(Section, frozen=True):
    subject: str | None = None


class Window(Section, frozen=True):
    start: Seconds = 0.0
    end: Seconds = math.inf
    columns: Annotated[int, Meta(ge=1, le=MAX_COLUMNS)] = 1000


class NewNote(Section, frozen=True):
    text: str
    t: Seconds | None = None


def shown(entry: Entry) -> Entry:
    return replace(entry, source=shown_input(entry.source))


@routes.get("/api/recordings")
@needs(Need.VIEW)
async def recordings(request: web.Request) -> web.StreamResponse:
    shelf, subject = site(request).shelf, read_query(request, Listing).subject
    with site(request).views.place():
        await shelf.refresh()
        entries = await blocking(shelf.library.recordings, subject)
    return answer([shown(entry) for entry in entries if caller(request).sees(entry.subject)])


@routes.get("/api/recordings/{name}")
@needs(Need.VIEW)
async def recording(request: web.Request) -> web.StreamResponse:
    shelf = site(request).shelf
    with site(request).views.place():
        entry = await granted_recording(request)
        if not entry.sealed:
            await shelf.refresh()
            entry = await granted_recording(request)
        parts = {
            "episodes": shelf.library.episodes,
            "markers": shelf.library.markers,
            "notes": shelf.library.notes,
        }
        lists = await blocking(lambda: {part: read(entry.name) for part, read in parts.items()})
    return answer({"recording": shown(entry), **lists})


@routes.get("/api/recordings/{name}/view")
@needs(Need.VIEW)
async def view(request: web.Request) -> web.StreamResponse:
    with site(request).views.place():
        entry, window = await granted_recording(request), read_query(request, Window)
        library = site(request).shelf.library
        return answer(await blocking(library.view, entry.name, window.start, window.end, window.columns))


@routes.get("/api/recordings/{name}/trend")
@needs(Need.VIEW)
async def trend(request: web.Request) -> web.StreamResponse:
    with site(request).views.place():
        entry, window = await granted_recording(request), read_query(request, Window)
        library = site(request).shelf.library
        return answer(await blocking(library.trend, entry.name, window.start, window.end, window.columns))


@routes.delete("/api/recordings/{name}")
@needs(Need.OPERATE)
async def delete(request: web.Request) -> web.StreamResponse:
    entry = await granted_recording(request)

    def remove() -> None:
        site(request).shelf.library.delete(entry.name)
        log_change(request, "delete", {"recording": entry.name, "subject": entry.subject})

    await blocking(remove)
    return answer({})


@routes.post("/api/recordings/{name}/notes")
@needs(Need.VIEW)
async def add_note(request: web.Request) -> web.StreamResponse:
    """The one change that a viewer may make, so that a clinician can answer."""
    entry, new = await granted_recording(request), await read_body(request, NewNote)
    note = await blocking(
        site(request).shelf.library.add_note, entry.name, new.text, caller(request).name, new.t
    )
    log_change(request, "add note", {"recording": entry.name, "note": note.id})
    return answer(note, HTTPStatus.CREATED)


@routes.delete("/api/recordings/{name}/notes/{id}")
@needs(Need.VIEW)
async def remove_note(request: web.Request) -> web.StreamResponse:
    entry, id, token = await granted_recording(request), request.match_info["id"], caller(request)
    library = site(request).shelf.library
    authors = {note.id: note.author for note in await blocking(library.notes, entry.name)}
    if token.role != "operator" and authors.get(id, token.name) != token.name:
        raise forbidden("A viewer may remove only their own notes.")
    await blocking(library.remove_note, entry.name, id)
    log_change(request, "remove note", {"recording": entry.name, "note": id})
    return answer({})
