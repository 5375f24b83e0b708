"""OSC messages over UDP."""

import re
import socket
from collections.abc import Iterator
from contextlib import suppress

from pythonosc.osc_message_builder import OscMessageBuilder

from ...errors import CardiobusError

Argument = int | float | str | bytes

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):([0-9]{1,5})")


def endpoint(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[3]) < 2**16:
        raise CardiobusError(f"{address!r} is not an address. Write HOST:PORT, such as 127.0.0.1:9000.")
    return match[1] or match[2], int(match[3])


def message(address: str, *arguments: Argument) -> bytes:
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument)
    return builder.build().dgram


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class UdpPeer:
    """A program at an address. Nothing here blocks, or minds that nobody is listening."""

    def __init__(self, address: str) -> None:
        self.address = address
        try:
            found = socket.getaddrinfo(*endpoint(address), type=socket.SOCK_DGRAM)
            # Sound programs listen on IPv4, also where "localhost" gives IPv6 first.
            family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._socket.connect(place)
        except (OSError, UnicodeError) as error:
            raise CardiobusError(f"{address} cannot be reached ({error}). Check the host's name.") from None
        self._socket.setblocking(False)

    def send(self, datagram: bytes) -> None:
        # The refusal of an earlier datagram is reported in place of sending this one, so try twice.
        for _ in range(2):
            with suppress(OSError):
                self._socket.send(datagram)
                return

    def replies(self) -> Iterator[bytes]:
        with suppress(OSError):
            while True:
                yield self._socket.recv(2**16)

    def close(self) -> None:
        self._socket.close()
