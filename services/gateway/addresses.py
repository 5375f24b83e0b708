"""Where the gateway listens, and by which address others reach it."""

import fcntl
import socket
import struct
from contextlib import suppress
from pathlib import Path

from ...errors import CardiobusError
from .settings import Settings

USUAL_PORT = 8765
LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
_SIOCGIFADDR, _ANYWHERE = 0x8915, "00000000"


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
    """The address of the interface with the default route. Where Linux does not tell, the mDNS name."""
    with suppress(OSError, StopIteration), socket.socket(type=socket.SOCK_DGRAM) as any_socket:
        routes = [line.split() for line in Path("/proc/net/route").read_text().splitlines()[1:]]
        interface = next(route[0] for route in sorted(routes, key=lambda r: (r[1] != _ANYWHERE, int(r[6]))))
        found = fcntl.ioctl(any_socket, _SIOCGIFADDR, struct.pack("256s", interface.encode()))
        return socket.inet_ntoa(found[20:24])
    return own_names()[-1]


def own_names() -> list[str]:
    name = socket.gethostname().lower()
    return ["localhost", name, f"{name.partition('.')[0]}.local"]


def url(settings: Settings, port: int) -> str:
    host = (settings.hosts[0] if settings.hosts else own_address()) if settings.lan else LOOPBACK
    return f"{'https' if settings.encrypted else 'http'}://{host}:{port}/"
