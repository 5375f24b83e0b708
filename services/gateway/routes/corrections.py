"""Correcting a recording, and what helps with it: the next beat to look at, and the HRV of a stretch."""

from http import HTTPStatus
from typing import cast

import msgspec
from aiohttp import web
from msgspec.structs import asdict, replace

from ....formats.library import beat_search, correcting
from ....formats.library.entries import CorrectionEntry
from ....formats.recording.corrections import Edit, RelabelShape
from ....runtime.config import Section
from ..worker import HrvJob, ShapeJob
from .common import (
    Permission,
    caller,
    context,
    granted_recording,
    in_thread,
    json_response,
    log_change,
    needs,
    path_of,
    read_body,
    read_query,
)
from .downloads import StretchQuery
from .history import Seconds

routes = web.RouteTableDef()


class CorrectionQuery(Section, frozen=True):
    snap: bool = False


class SearchQuery(Section, frozen=True):
    t: Seconds
    beat: beat_search.Wanted = "doubtful"
    backwards: bool = False


@routes.post("/api/recordings/{name}/corrections")
@needs(Permission.OPERATE)
async def correct(request: web.Request) -> web.StreamResponse:
    shared, entry = context(request), await granted_recording(request)
    query, edit = read_query(request, CorrectionQuery), await read_body(request, cast(type[Edit], Edit))
    path = await path_of(request, entry)
    if isinstance(edit, RelabelShape):
        times = await shared.workers.answer(ShapeJob(recording=str(path), t=edit.t))
        edit = replace(edit, times=msgspec.json.decode(times, type=tuple[float, ...]))
    made = CorrectionEntry.of_correction(
        await in_thread(correcting.correct, path, edit, caller(request).name, query.snap)
    )
    log_change(request, "correct", {"recording": entry.name, "action": made.action, "correction": made.id})
    return json_response(made, HTTPStatus.CREATED)


@routes.get("/api/recordings/{name}/next")
@needs(Permission.VIEW)
async def next_beat(request: web.Request) -> web.StreamResponse:
    with context(request).views.slot():
        entry, query = await granted_recording(request), read_query(request, SearchQuery)
        path = await path_of(request, entry)
        return json_response(
            await in_thread(beat_search.next_beat, path, query.t, query.beat, query.backwards)
        )


@routes.get("/api/recordings/{name}/hrv")
@needs(Permission.VIEW)
async def hrv(request: web.Request) -> web.StreamResponse:
    entry, query = await granted_recording(request), read_query(request, StretchQuery)
    shared, path = context(request), await path_of(request, entry)
    return json_response(await shared.workers.answer(HrvJob(recording=str(path), **asdict(query))))
