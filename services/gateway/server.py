"""The web server, on a thread and an event loop of its own."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from threading import Thread
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ...errors import CardiobusError
from ...formats.library import NotFound
from ...runtime.process import log
from . import osc
from .access.guard import NEEDS, Guard, Permission
from .access.http_error import HttpError
from .access.tokens import LOCAL_USER
from .context import Context
from .routes import TABLES
from .routes.common import CONTEXT, GUARD, MAX_BODY_BYTES, json_response

REVOKE_S = 0.5
STOP_S = 1.5
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guarded_application(guard: Guard, tables: Iterable[web.RouteTableDef]) -> web.Application:
    """An application whose every request passes the guard."""
    app = web.Application(middlewares=[_errors_as_json, _guarded], client_max_size=MAX_BODY_BYTES)
    app[GUARD] = guard
    app.on_response_prepare.append(_add_headers)
    for route in (route for table in tables for route in table):
        if not isinstance(route, web.RouteDef) or route.handler not in NEEDS:
            raise TypeError(f"{route} does not say what it @needs")
        app.router.add_route(route.method, route.path, route.handler)
    return app


@web.middleware
async def _guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
    guard = request.app[GUARD]
    guard.check_request(request)
    if request.match_info.http_exception:
        raise request.match_info.http_exception
    if (need := NEEDS[request.match_info.handler]) is Permission.NOTHING:
        return await handler(request)
    with guard.authorised(request, need):
        return await handler(request)


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Every failure is `{"error": "..."}`."""
    try:
        return await handler(request)
    except HttpError as refusal:
        status, line = refusal.status, str(refusal)
    except CardiobusError as error:
        status, line = (
            HTTPStatus.NOT_FOUND if isinstance(error, NotFound) else HTTPStatus.BAD_REQUEST,
            str(error),
        )
    except web.HTTPError as error:
        status, line = error.status, f"{error.reason}. See docs/api.md."
    except (ConnectionError, TimeoutError):
        status, line = HTTPStatus.REQUEST_TIMEOUT, "The connection stalled or broke. Try again."
    except Exception:
        log.exception("%s %r failed", request.method, request.path)
        status, line = HTTPStatus.INTERNAL_SERVER_ERROR, "That failed. The gateway's log says why."
    if request.writer.output_size and request.transport:
        request.transport.abort()  # Half an answer has gone out, and must not pass for a whole one.
    response = json_response({"error": line}, status)
    if status == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "cardiobus"


async def start_serving(
    app: web.Application, port: socket.socket, tls: ssl.SSLContext | None
) -> web.AppRunner:
    # Malformed requests must not fill the log.
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
    runner = web.AppRunner(
        app,
        access_log=None,
        handler_cancellation=True,
        auto_decompress=False,
        keepalive_timeout=75,
        shutdown_timeout=0.1,
    )
    await runner.setup()
    await web.SockSite(runner, port, ssl_context=tls).start()
    return runner


class WebServer:
    def __init__(
        self,
        context: Context,
        port: socket.socket,
        tls: ssl.SSLContext | None,
        osc_port: socket.socket | None,
    ) -> None:
        self._context, self._port, self._tls, self._osc_port = context, port, tls, osc_port
        self._app = guarded_application(context.guard, TABLES)
        self._app[CONTEXT] = context
        self._loop, self._stopping = asyncio.new_event_loop(), asyncio.Event()
        self._thread = Thread(target=self._run, name="web", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def post(self, work: Callable[..., object], *arguments: Any) -> None:
        """Have the web thread do something. It never waits."""
        with suppress(RuntimeError):  # The loop has ended.
            self._loop.call_soon_threadsafe(work, *arguments)

    def stop(self) -> None:
        self.post(self._stopping.set)
        self._thread.join(STOP_S)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._serve())
        finally:
            if not self._stopping.is_set():
                self._context.gateway.process.stop()  # Better to be restarted than to live on with no page.

    async def _serve(self) -> None:
        runner = await start_serving(self._app, self._port, self._tls)
        async with asyncio.TaskGroup() as group:
            loops = [self._context.index.refresh_periodically(), self._watch_tokens()]
            if self._osc_port:
                remote = osc.OscRemote(self._context.settings, partial(self._context.perform, LOCAL_USER))
                loops.append(remote.serve(self._osc_port))
            tasks = [group.create_task(loop) for loop in loops]
            await self._stopping.wait()
            for task in tasks:
                task.cancel()
        await runner.cleanup()

    async def _watch_tokens(self) -> None:
        while True:
            await asyncio.sleep(REVOKE_S)
            self._context.guard.cut_off_revoked()
