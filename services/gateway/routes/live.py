"""What is happening now: the overview, its alarms, and WebSockets for the traces and the sound."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from aiohttp import web

from ....runtime.config import Section
from ....sound.outputs.pcm import PcmStream
from ..access.http_error import HttpError
from ..live import browsers
from ..live.alarms import Alarm
from ..live.browsers import SendQueue, SoundClient
from ..live.live_state import LiveState, Pieces
from ..live.overview import Overview
from .common import (
    Permission,
    caller,
    context,
    json_response,
    log_change,
    needs,
    read_body,
    read_query,
    require_subject,
)

routes = web.RouteTableDef()
PING_S, MIX_S = 20.0, 0.05
MAX_MESSAGE_BYTES = 1024
MIX_BEHIND_S = 0.1
"""A note that was only just in time for the sound card must still be in time here."""


class AcknowledgeRequest(Section, frozen=True):
    ids: list[str] | None = None


class LiveSoundQuery(Section, frozen=True):
    subject: str | None = None


@routes.get("/api/overview")
@needs(Permission.VIEW)
async def overview(request: web.Request) -> web.StreamResponse:
    return json_response((await context(request).on_bus_thread(LiveState.overview)).seen_by(caller(request)))


@routes.post("/api/alarms/{id}/acknowledge")
@needs(Permission.OPERATE)
async def acknowledge(request: web.Request) -> web.StreamResponse:
    if not (alarms := await _acknowledge(request, [request.match_info["id"]])):
        raise HttpError(HTTPStatus.NOT_FOUND, "That alarm was acknowledged already, or has come anew.")
    return json_response(alarms[0])


@routes.post("/api/alarms/acknowledge")
@needs(Permission.OPERATE)
async def acknowledge_all(request: web.Request) -> web.StreamResponse:
    return json_response(await _acknowledge(request, (await read_body(request, AcknowledgeRequest)).ids))


async def _acknowledge(request: web.Request, ids: list[str] | None) -> list[Alarm]:
    """Those of these alarms, or of all, that the caller sees."""
    gateway, token = context(request).gateway, caller(request)

    def remove(live: LiveState) -> list[Alarm]:
        chosen = [each for each in live.alarms.by_urgency() if ids is None or each.id in ids]
        chosen = [each for each in chosen if token.sees(each.subject)]
        for alarm in chosen:
            live.alarms.acknowledge(alarm, gateway.clock.now())
        gateway.save()
        return chosen

    alarms = await context(request).on_bus_thread(remove)
    for alarm in alarms:
        details = {"subject": alarm.subject, "label": alarm.label, "t": round(alarm.t, 3)}
        log_change(request, "acknowledge", details)
    return alarms


@routes.get("/api/live")
@needs(Permission.VIEW)
async def live(request: web.Request) -> web.StreamResponse:
    shared, queue = context(request), SendQueue(request, caller(request))

    async def watch() -> None:
        open_: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def join(overview: Overview, recent: Pieces) -> None:
            if not open_.cancelled():
                browsers.send_overview(queue, overview)
                browsers.send_pieces(queue, recent)
                shared.browsers.pages.add(queue)

        shared.gateway.post(lambda: shared.add_page(join))
        try:
            await open_  # It is cancelled when the socket closes.
        finally:
            shared.browsers.pages.discard(queue)

    with shared.pages.slot():
        return await _send(request, queue, watch)


@routes.get("/api/live/sound")
@needs(Permission.VIEW)
async def sound(request: web.Request) -> web.StreamResponse:
    shared, token, only = context(request), caller(request), read_query(request, LiveSoundQuery).subject
    if only is not None:
        require_subject(request, only)
    queue = SendQueue(request, token)

    def now() -> float:
        return shared.gateway.clock.now() - MIX_BEHIND_S

    async def mix() -> None:
        listener = SoundClient(PcmStream(now()), lambda each: token.sees(each) and only in (None, each))
        shared.browsers.listeners.add(listener)
        try:
            while True:
                await asyncio.sleep(MIX_S)
                if frames := listener.mix.read(now()):
                    queue.put(frames)
        finally:
            shared.browsers.listeners.discard(listener)

    with shared.listeners.slot():
        return await _send(request, queue, mix)


async def _send(
    request: web.Request, queue: SendQueue, fill: Callable[[], Coroutine[Any, Any, None]]
) -> web.WebSocketResponse:
    """Our WebSockets only send. A browser that says anything but a ping is hung up on."""
    socket = web.WebSocketResponse(heartbeat=PING_S, max_msg_size=MAX_MESSAGE_BYTES, compress=False)
    await socket.prepare(request)
    with suppress(ConnectionError):
        tasks = [asyncio.create_task(job) for job in (fill(), queue.send_to(socket), socket.receive())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
    return socket
