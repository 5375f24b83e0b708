"""What is happening now: the overview, its alarms, and WebSockets for the traces and the sound."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from aiohttp import web

from ....runtime.config import Section
from ....sound.outputs.pcm import PcmStream
from ..access.refusal import Refusal
from ..live import audience
from ..live.alarms import Alarm
from ..live.audience import Listener, Outbox
from ..live.overview import Overview
from ..live.ward import Pieces, Ward
from .kit import Need, answer, caller, log_change, needs, read_query, require_subject, site

routes = web.RouteTableDef()
PING_S, MIX_S = 20.0, 0.05
MAX_MESSAGE_BYTES = 1024
MIX_BEHIND_S = 0.1
"""A note that was only just in time for the sound card must still be in time here."""


class Hearing(Section, frozen=True):
    subject: str | None = None


@routes.get("/api/overview")
@needs(Need.VIEW)
async def overview(request: web.Request) -> web.StreamResponse:
    return answer((await site(request).ask(Ward.overview)).seen_by(caller(request)))


@routes.post("/api/alarms/{id}/acknowledge")
@needs(Need.OPERATE)
async def acknowledge(request: web.Request) -> web.StreamResponse:
    def take_down(ward: Ward) -> Alarm:
        alarm = ward.alarms.find(request.match_info["id"])
        if alarm is None or not caller(request).sees(alarm.subject):
            raise Refusal(HTTPStatus.NOT_FOUND, "That alarm was acknowledged already, or has come anew.")
        ward.alarms.acknowledge(alarm)
        site(request).gateway.save()
        return alarm

    alarm = await site(request).ask(take_down)
    log_change(
        request, "acknowledge", {"subject": alarm.subject, "label": alarm.label, "t": round(alarm.t, 3)}
    )
    return answer(alarm)


@routes.get("/api/live")
@needs(Need.VIEW)
async def live(request: web.Request) -> web.StreamResponse:
    here, outbox = site(request), Outbox(request, caller(request))

    async def watch() -> None:
        staying: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def join(overview: Overview, recent: Pieces) -> None:
            if not staying.cancelled():
                audience.show(outbox, overview)
                audience.draw(outbox, recent)
                here.audience.pages.add(outbox)

        here.gateway.post(lambda: here.gateway.welcome(join))
        try:
            await staying  # It is cancelled when the socket closes.
        finally:
            here.audience.pages.discard(outbox)

    with here.pages.place():
        return await _send(request, outbox, watch)


@routes.get("/api/live/sound")
@needs(Need.VIEW)
async def sound(request: web.Request) -> web.StreamResponse:
    here, token, only = site(request), caller(request), read_query(request, Hearing).subject
    if only is not None:
        require_subject(request, only)
    outbox = Outbox(request, token)

    def now() -> float:
        return here.gateway.clock.now() - MIX_BEHIND_S

    async def mix() -> None:
        listener = Listener(outbox, PcmStream(now()), lambda each: token.sees(each) and only in (None, each))
        here.audience.listeners.add(listener)
        try:
            while True:
                await asyncio.sleep(MIX_S)
                if frames := listener.mix.read(now()):
                    outbox.put(frames)
        finally:
            here.audience.listeners.discard(listener)

    with here.listeners.place():
        return await _send(request, outbox, mix)


async def _send(
    request: web.Request, outbox: Outbox, fill: Callable[[], Coroutine[Any, Any, None]]
) -> web.WebSocketResponse:
    """Our WebSockets only send. A browser that says anything but a ping is hung up on."""
    socket = web.WebSocketResponse(heartbeat=PING_S, max_msg_size=MAX_MESSAGE_BYTES, compress=False)
    await socket.prepare(request)
    with suppress(ConnectionError):
        tasks = [asyncio.create_task(job) for job in (fill(), outbox.empty_into(socket), socket.receive())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
    return socket
