"""A browser's session: a token in a cookie that scripts cannot read."""

from http import HTTPStatus

from aiohttp import web

from .... import __version__
from ....runtime.config import Section
from ....runtime.control import audit
from ..access.http_error import HttpError
from ..access.tokens import DAY_S, LOCAL_USER, Token
from .common import GUARD, Permission, caller, context, in_thread, json_response, log_change, needs, read_body

routes = web.RouteTableDef()
COOKIE_S = 400 * DAY_S


class PairingRequest(Section, frozen=True):
    code: str


def _described(token: Token) -> web.Response:
    about = {"name": token.name, "role": token.role, "subjects": token.subjects, "local": token is LOCAL_USER}
    return json_response(about | {"version": __version__})


def with_cookie(response: web.Response, request: web.Request, secret: str) -> web.Response:
    secure = request.secure or request.headers.get("Origin", "").startswith("https:")
    name = request.app[GUARD].cookie
    response.set_cookie(name, secret, max_age=COOKIE_S, httponly=True, samesite="Strict", secure=secure)
    return response


@routes.get("/api/session")
@needs(Permission.VIEW)
async def session(request: web.Request) -> web.StreamResponse:
    return _described(caller(request))


@routes.post("/api/session")
@needs(Permission.NOTHING)
async def pair(request: web.Request) -> web.StreamResponse:
    """The code is a pairing code, or a token's own secret."""
    guard, data = context(request).guard, context(request).data
    guard.count_attempt(request)
    secret = (await read_body(request, PairingRequest)).code.strip()
    if (token := guard.tokens.find(secret)) is None:
        token, secret = await in_thread(guard.tokens.redeem, secret) or (None, "")
    if token is None or not Permission.VIEW.is_met_by(token):
        audit.note(data, f"a stranger at {request.remote}", "pair", {}, "wrong code")
        line = "That code is wrong, used or expired. `cardiobus token pair` makes a new one."
        raise HttpError(HTTPStatus.UNAUTHORIZED, line)
    audit.note(data, f"{token.name} at {request.remote}", "pair", {"role": token.role})
    return with_cookie(_described(token), request, secret)


@routes.delete("/api/session")
@needs(Permission.VIEW)
async def sign_out(request: web.Request) -> web.StreamResponse:
    """A token that came by pairing ends with its session, since nobody else has its secret."""
    guard, token = context(request).guard, caller(request)
    if token.paired:
        guard.tokens.revoke(token.id)
    log_change(request, "sign out", {})
    response = json_response({})
    response.del_cookie(guard.cookie)
    return response
