"""Where the gateway listens, and by which address others reach it."""

import socket
from contextlib import suppress

from ...errors import CardiobusError
from .settings import Settings

USUAL_PORT = 8765
LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
_FAR_AWAY = ("192.0.2.1", 9)


def listen(settings: Settings, before: int | None = None) -> socket.socket:
    """The port that is asked for; else the one from `before` a restart, the usual one, or any."""
    host = EVERYWHERE if settings.lan else LOOPBACK
    for port in filter(None, () if settings.port else (before, settings.port is None and USUAL_PORT)):
        with suppress(OSError):
            return socket.create_server((host, port))
    try:
        return socket.create_server((host, settings.port or 0))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise CardiobusError(
            f"The page cannot have port {settings.port}: {cause}. Choose another with --port."
        ) from None


def own_address() -> str:
    """This machine on its network. Connecting a datagram socket looks up the route, and sends nothing."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(_FAR_AWAY)
        return str(probe.getsockname()[0])
    return own_names()[-1]


def own_names() -> list[str]:
    name = socket.gethostname().lower()
    return ["localhost", name, f"{name.partition('.')[0]}.local"]


def url(settings: Settings, port: int) -> str:
    host = next(iter(settings.hosts), None) or own_address() if settings.lan else LOOPBACK
    return f"{'https' if settings.encrypted else 'http'}://{host}:{port}/"
