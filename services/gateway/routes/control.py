"""The commands that control a run, and what a page needs to know to offer them."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web

from ....heart.rhythm import LABELS
from ....runtime.control import COMMANDS, audit
from ....runtime.service_table import SERVICES, STAGES
from ....runtime.wiring import all_inputs
from .. import allowed_sources, setting_schemas
from ..live.live_state import LiveState
from .common import Permission, caller, context, in_thread, json_response, needs, read_body, who

routes = web.RouteTableDef()
LOG_TAIL_BYTES, LOG_LINES = 128 * 1024, 200


@routes.post("/api/commands/{command}")
@needs(Permission.OPERATE)
async def command(request: web.Request) -> web.StreamResponse:
    if (name := request.match_info["command"]) not in COMMANDS:
        raise web.HTTPNotFound(reason=f"The commands are {', '.join(COMMANDS)}")
    arguments = await read_body(request, dict[str, Any])
    return json_response(
        {"result": await context(request).perform(caller(request), who(request), name, arguments)}
    )


@routes.get("/api/vocabulary")
@needs(Permission.VIEW)
async def vocabulary(request: web.Request) -> web.StreamResponse:
    def gather() -> dict[str, Any]:
        from ...sonifier.subject_tuning import choices

        sounds = choices(context(request).gateway.config.plugins)
        return {"episodes": LABELS, "sounds": sounds, "settings": setting_schemas.schemas()}

    return json_response(await in_thread(gather))


@routes.get("/api/sources")
@needs(Permission.MANAGE)
async def offered_sources(request: web.Request) -> web.StreamResponse:
    return json_response(
        await in_thread(
            allowed_sources.offers, allowed_sources.folders(context(request).data, context(request).settings)
        )
    )


@routes.get("/api/pipeline")
@needs(Permission.MANAGE)
async def pipeline(request: web.Request) -> web.StreamResponse:
    graph = [
        {
            "service": service.name,
            "reads": sorted(all_inputs(service)),
            "writes": service.writes,
            "swappable": service.name in STAGES,
            "movable": service.movable,
        }
        for service in SERVICES.values()
    ]
    return json_response(
        {"graph": graph, "processes": await context(request).on_bus_thread(LiveState.services)}
    )


@routes.get("/api/changes")
@needs(Permission.MANAGE)
async def changes(request: web.Request) -> web.StreamResponse:
    return json_response(await in_thread(_latest_changes, audit.path_of(context(request).data)))


def _latest_changes(log: Path) -> list[Any]:
    entries = []
    with suppress(FileNotFoundError), log.open("rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - LOG_TAIL_BYTES))
        for line in file.read().splitlines()[-LOG_LINES:]:
            with suppress(ValueError):  # The first line may be cut.
                entries.append(msgspec.json.decode(line, type=dict))
    return entries[::-1]
