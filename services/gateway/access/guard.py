"""The checks that every request passes, WebSockets included, before its route sees it."""

import hashlib
import ipaddress
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import urlsplit

from aiohttp import web

from ....errors import CardiobusError
from ....runtime.data_dir import DataDir
from .. import addresses
from ..settings import Settings
from .http_error import HttpError, forbidden
from .limits import RateLimit
from .tokens import LOCAL_USER, Token, Tokens

Handler = TypeVar("Handler", bound=Callable[..., Any])
REQUESTS_PER_S, REQUEST_BURST = 50, 300
ATTEMPTS_PER_S, ATTEMPT_BURST = 1 / 6, 10


class Permission(Enum):
    """What a route asks of its caller."""

    NOTHING = "anyone"
    VIEW = "a viewer or an operator"
    OPERATE = "an operator"
    MANAGE = "an operator of all subjects"
    SEND = "a sender"

    def is_met_by(self, token: Token) -> bool:
        return {
            Permission.VIEW: token.role in ("viewer", "operator"),
            Permission.OPERATE: token.role == "operator",
            Permission.MANAGE: token.manages,
            Permission.SEND: token.role == "sender",
        }.get(self, True)


NEEDS: dict[Callable[..., Any], Permission] = {}


def needs(need: Permission) -> Callable[[Handler], Handler]:
    """Every route says what it needs. One that does not is never served."""

    def mark(handler: Handler) -> Handler:
        NEEDS[handler] = need
        return handler

    return mark


class Guard:
    def __init__(self, data: DataDir, settings: Settings) -> None:
        self.tokens = Tokens(data)
        # A browser shares cookies between the ports of a host, and so between instances.
        self.cookie = f"cardiobus-{hashlib.sha256(os.fsencode(data.root)).hexdigest()[:8]}"
        self._settings = settings
        self._names = {"localhost", *(name.lower() for name in settings.hosts)}
        self._names |= set(addresses.own_names() if settings.lan else ())
        self._requests = RateLimit(REQUESTS_PER_S, REQUEST_BURST)
        self._attempts = RateLimit(ATTEMPTS_PER_S, ATTEMPT_BURST)
        self._under_way: dict[int, tuple[web.Request, Token]] = {}

    def check_request(self, request: web.Request) -> None:
        """Refuses a flood, and whatever another site makes a browser send."""
        if not self._requests.allows(str(request.remote)):
            raise HttpError(HTTPStatus.TOO_MANY_REQUESTS, f"Keep to {REQUESTS_PER_S} requests a second.")
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise forbidden("The gateway does not go by that host name. List it in `hosts` under [gateway].")
        foreign = request.headers.get("Origin", f"http://{host}").lower() not in (
            f"http://{host}",
            f"https://{host}",
        )
        # An image or a link on another site sends no Origin. Such a link may open the page, but not the API.
        fetched_by = request.headers.get("Sec-Fetch-Site", "none")
        if foreign or (request.path.startswith("/api/") and fetched_by not in ("none", "same-origin")):
            raise forbidden("Another site's page may not use the gateway.")

    def count_attempt(self, request: web.Request) -> None:
        if not self._attempts.allows(str(request.remote)):
            raise HttpError(HTTPStatus.TOO_MANY_REQUESTS, "Too many attempts to pair. Wait a minute.")

    @contextmanager
    def authorised(self, request: web.Request, need: Permission) -> Iterator[None]:
        """Within the block the request has a `caller`, and is cut off if that token is revoked."""
        token = self._identify(request)
        if token is None:
            raise HttpError(
                HTTPStatus.UNAUTHORIZED, "This needs a valid token. See `cardiobus token --help`."
            )
        if not need.is_met_by(token):
            raise forbidden(f"This is for {need.value}.")
        self._under_way[id(request)] = request, token
        try:
            yield
        finally:
            del self._under_way[id(request)]

    def caller(self, request: web.Request) -> Token:
        return self._under_way[id(request)][1]

    def cut_off_revoked(self) -> None:
        for request, token in list(self._under_way.values()):
            if self._identify(request) != token and request.transport:
                request.transport.abort()

    def _identify(self, request: web.Request) -> Token | None:
        if "Authorization" in request.headers:
            scheme, _, secret = request.headers["Authorization"].partition(" ")
            return self._find(secret.strip()) if scheme.lower() == "bearer" else None
        token = self._find(request.cookies[self.cookie]) if self.cookie in request.cookies else None
        return token or (None if self._settings.wants_tokens else LOCAL_USER)

    def _find(self, secret: str) -> Token | None:
        with suppress(CardiobusError, OSError):  # Tokens that cannot be read let nobody in.
            return self.tokens.find(secret)
        return None

    def _is_ours(self, host: str) -> bool:
        """Another site can point a name of its own at us, but not an address."""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._settings.lan
        return False
