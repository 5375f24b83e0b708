"""The connected browsers: open pages and sound clients. They belong to the web thread, which never waits."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

import msgspec
from aiohttp import web

from ....sound.notes import Cue
from ....sound.outputs.pcm import PcmStream
from ..access.tokens import Token
from .live_state import Pieces
from .overview import Overview

MAX_WAITING, MAX_WAITING_BYTES = 60, 16 * 2**20


class SendQueue:
    """The messages that wait for one WebSocket. A browser that falls seconds behind is cut off."""

    def __init__(self, request: web.Request, token: Token) -> None:
        self.token, self._request = token, request
        self._waiting: asyncio.Queue[str | bytes] = asyncio.Queue()
        self._bytes = 0

    def put(self, message: str | bytes) -> None:
        if self._waiting.qsize() < MAX_WAITING and self._bytes < MAX_WAITING_BYTES:
            self._bytes += len(message)
            self._waiting.put_nowait(message)
        elif self._request.transport:
            self._request.transport.abort()

    async def send_to(self, socket: web.WebSocketResponse) -> None:
        while True:
            message = await self._waiting.get()
            self._bytes -= len(message)
            await (socket.send_str(message) if isinstance(message, str) else socket.send_bytes(message))


@dataclass(eq=False)
class SoundClient:
    """A browser that plays the live sound, with its own mix of the subjects that it may and wants to hear."""

    mix: PcmStream
    wants: Callable[[str], bool]


class Browsers:
    def __init__(self) -> None:
        self.pages: set[SendQueue] = set()
        self.listeners: set[SoundClient] = set()

    def send_overview(self, overview: Overview) -> None:
        for page in self.pages:
            send_overview(page, overview)

    def send_pieces(self, pieces: Pieces) -> None:
        for page in self.pages:
            send_pieces(page, pieces)

    def play(self, subject: str, cues: list[Cue]) -> None:
        for listener in self.listeners:
            if listener.wants(subject):
                listener.mix.add(cues)


def send_overview(page: SendQueue, overview: Overview) -> None:
    page.put(msgspec.json.encode(overview.seen_by(page.token)).decode())


def send_pieces(page: SendQueue, pieces: Pieces) -> None:
    if seen := [piece for subject, piece in pieces if page.token.sees(subject)]:
        page.put(msgspec.json.encode({"type": "signals", "pieces": seen}).decode())
