"""Serves a study until the process is told to stop."""

import asyncio
import secrets
import signal
import socket
import ssl
from collections.abc import Callable
from pathlib import Path

from aiohttp import web
from msgspec.structs import replace

from ....offline.study.progress import Study
from ....runtime.data_dir import DataDir
from .. import addresses
from ..access import certificate, pairing
from ..access.guard import Guard
from ..server import guarded_application, start_serving
from ..settings import Settings
from .routes import SITE, StudySite, routes

USUAL_PORT = 8766


def serve(
    study: Study,
    settings: Settings,
    folder: Path,
    say: Callable[[str], None],
    on_finish: Callable[[str], None],
) -> None:
    """`folder` keeps the participants' tokens and the certificate. No other gateway accepts those tokens."""
    data = DataDir(folder.resolve())
    data.root.mkdir(mode=0o700, exist_ok=True)
    port, tls = (
        addresses.listen(settings, USUAL_PORT if settings.port is None else None),
        certificate.given_context(settings),
    )
    if settings.lan and not tls:
        tls = certificate.made_context(data, settings)
        say(pairing.certificate_line(data))
    invitation = secrets.token_urlsafe(12) if settings.wants_tokens else None
    # On this machine too, only a token tells one participant from another.
    app = guarded_application(Guard(data, replace(settings, tokens=True)), [routes])
    app[SITE] = StudySite(study, invitation, on_finish)
    link = addresses.url(settings, port.getsockname()[1]) + (f"#join={invitation}" if invitation else "")
    greeting = f"{pairing.qr_code(link) if settings.lan else ''}Open {link}\nCtrl-C ends it."
    asyncio.run(_serve(app, port, tls, lambda: say(greeting)))


async def _serve(
    app: web.Application, port: socket.socket, tls: ssl.SSLContext | None, greet: Callable[[], None]
) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    runner = await start_serving(app, port, tls)
    greet()
    await stopping.wait()
    await runner.cleanup()
