"""The OSC remote: `/cardiobus/COMMAND`, with the command's arguments in order. See docs/api.md."""

import asyncio
import inspect
import ipaddress
import itertools
import socket
import struct
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from typing import Any

import msgspec
from pythonosc.osc_message import OscMessage, ParseError
from pythonosc.osc_message_builder import OscMessageBuilder

from ...errors import CardiobusError
from ...runtime.control import COMMANDS, Control
from .access.limits import RateLimit
from .addresses import EVERYWHERE, LOOPBACK
from .settings import Settings

PREFIX, REPLY, ERROR = "/cardiobus/", "/cardiobus/reply", "/cardiobus/error"
MAX_BYTES, MAX_REPLY_BYTES, MAX_WAITING = 4096, 60_000, 64
MESSAGES_PER_S = 200
BUNDLE, BUNDLE_HEAD = b"#bundle\0", 16
FADERS = ("volume", "speed", "set")

Address = tuple[str, int]
Perform = Callable[[str, str, dict[str, Any]], Coroutine[Any, Any, Any]]


def listed_hosts(settings: Settings) -> list[ipaddress.IPv4Network]:
    try:
        return [ipaddress.IPv4Network(host, strict=False) for host in settings.osc_from]
    except ValueError as error:
        raise CardiobusError(
            f'[gateway]: osc_from: {error}. List addresses, as "192.168.1.20" or "192.168.1.0/24".'
        ) from None


def listen(settings: Settings) -> socket.socket | None:
    local = all(network.is_loopback for network in listed_hosts(settings))
    if settings.osc_port is None:
        return None
    port = socket.socket(type=socket.SOCK_DGRAM)
    try:
        port.bind((LOOPBACK if local else EVERYWHERE, settings.osc_port))
    except OSError as error:
        port.close()
        raise CardiobusError(
            f"The OSC remote cannot have port {settings.osc_port}: {str(error.strerror).lower()}. "
            "Choose another osc_port under [gateway]."
        ) from None
    return port


def messages_in(packet: bytes) -> Iterator[OscMessage]:
    """A bundle's time tag is ignored. What is malformed ends the packet."""
    if not packet.startswith(BUNDLE):
        with suppress(ParseError, ValueError, IndexError, OverflowError, struct.error):
            yield OscMessage(packet)
        return
    rest = packet[BUNDLE_HEAD:]
    while len(rest) > 4:
        end = 4 + int.from_bytes(rest[:4], "big")
        yield from messages_in(rest[4:end])
        rest = rest[end:]


def arguments_of(command: str, values: list[Any]) -> dict[str, Any] | None:
    """None for the release of a button. 0 and 1 do for off and on, and "" skips an argument."""
    if command not in COMMANDS:
        raise CardiobusError(f"There is no such command. The commands are: {', '.join(COMMANDS)}.")
    values = [_plain(value) for value in values]
    if command in ("start", "stop", "status") and values and not isinstance(values[-1], str):
        if not values.pop():
            return None
    elif command == "record" and values and values[0] in (0, 1):
        values[0] = bool(values[0])
    elif command == "mark" and values and isinstance(values[0], int | float):
        values[0] = str(values[0])
    elif command == "set":
        if len(values) < 3:
            raise CardiobusError("set takes a service, a key, a value and perhaps a subject.")
        values[1:3] = [{str(values[1]): _truth(values[0], values[1], values[2])}]
    names = list(inspect.signature(getattr(Control, command)).parameters)[1:]
    if len(values) > len(names):
        raise CardiobusError(f"{command} takes: {', '.join(names) or 'nothing'}.")
    return {name: value for name, value in zip(names, values, strict=False) if value != ""}


def _plain(value: Any) -> Any:
    """OSC's floats have seven digits, and stand for whole numbers too."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**31 else float(f"{value:.7g}")
    if not isinstance(value, str | int | None):
        raise CardiobusError("Arguments are numbers, text, true, false or nil.")
    return value


def _truth(service: Any, key: Any, value: Any) -> Any:
    """0 or 1 as false or true, for a setting that is a switch."""
    from .setting_schemas import switches

    return bool(value) if value in (0, 1) and (service, key) in switches() else value


class OscRemote(asyncio.DatagramProtocol):
    """Carries commands out one by one, in order. Of a fader's flood, only the latest value waits."""

    def __init__(self, settings: Settings, perform: Perform) -> None:
        self._hosts, self._perform = listed_hosts(settings), perform
        self._limit = RateLimit(MESSAGES_PER_S, MESSAGES_PER_S)
        self._waiting: dict[object, tuple[Address, str, dict[str, Any]]] = {}
        self._tickets = itertools.count()
        self._work = asyncio.Event()
        self._transport: asyncio.DatagramTransport | None = None

    async def serve(self, port: socket.socket) -> None:
        self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: self, sock=port
        )
        try:
            while await self._work.wait():
                self._work.clear()
                while self._waiting:
                    await self._obey(*self._waiting.pop(next(iter(self._waiting))))
        finally:
            self._transport.close()

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if len(data) <= MAX_BYTES and any(ipaddress.ip_address(addr[0]) in hosts for hosts in self._hosts):
            for message in messages_in(data):
                ours = message.address.startswith(PREFIX) and message.address not in (REPLY, ERROR)
                if ours and self._limit.allows(addr[0]):
                    self._queue(addr, message.address.removeprefix(PREFIX), message.params)

    def _queue(self, sender: Address, command: str, values: list[Any]) -> None:
        try:
            if (arguments := arguments_of(command, values)) is None:
                return None
            control = (command, *(str(arguments.get(name)) for name in ("service", "subject")))
            key = (*control, *arguments.get("changes", ())) if command in FADERS else next(self._tickets)
            if self._waiting.pop(key, None) is None and len(self._waiting) >= MAX_WAITING:
                raise CardiobusError("Too many commands are waiting. Send this one again.")
        except CardiobusError as error:
            return self._tell(sender, ERROR, command, str(error))
        self._waiting[key] = sender, command, arguments
        return self._work.set()

    async def _obey(self, sender: Address, command: str, arguments: dict[str, Any]) -> None:
        try:
            result = msgspec.json.encode(await self._perform(f"OSC at {sender[0]}", command, arguments))
            if len(result) > MAX_REPLY_BYTES:
                raise CardiobusError("The answer is too long for OSC. Ask over HTTP.")
            self._tell(sender, REPLY, command, result.decode())
        except Exception as error:  # Whatever one command does, the next must be heard.
            self._tell(sender, ERROR, command, str(error))

    def _tell(self, sender: Address, address: str, command: str, text: str) -> None:
        message = OscMessageBuilder(address)
        message.add_arg(command)
        message.add_arg(text)
        if self._transport:
            self._transport.sendto(message.build().dgram, sender)
