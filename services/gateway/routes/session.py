"""A browser's session: a token in a cookie that scripts cannot read."""

from http import HTTPStatus

from aiohttp import web

from .... import __version__
from ....runtime.config import Section
from ....runtime.control import audit
from ..access.refusal import Refusal
from ..access.tokens import DAY_S, LOCAL_USER, Token
from .kit import Need, answer, blocking, caller, log_change, needs, read_body, site

routes = web.RouteTableDef()
COOKIE_S = 400 * DAY_S


class Pairing(Section, frozen=True):
    code: str


def _described(token: Token) -> web.Response:
    about = {"name": token.name, "role": token.role, "subjects": token.subjects, "local": token is LOCAL_USER}
    return answer(about | {"version": __version__})


@routes.get("/api/session")
@needs(Need.VIEW)
async def session(request: web.Request) -> web.StreamResponse:
    return _described(caller(request))


@routes.post("/api/session")
@needs(Need.NOTHING)
async def pair(request: web.Request) -> web.StreamResponse:
    """The code is a pairing code, or a token's own secret."""
    guard, data = site(request).guard, site(request).data
    guard.count_attempt(request)
    secret = (await read_body(request, Pairing)).code.strip()
    if (token := guard.tokens.find(secret)) is None:
        token, secret = await blocking(guard.tokens.redeem, secret) or (None, "")
    if token is None or not Need.VIEW.is_met_by(token):
        audit.note(data, f"a stranger at {request.remote}", "pair", {}, "wrong code")
        line = "That code is wrong, used or expired. `cardiobus token pair` makes a new one."
        raise Refusal(HTTPStatus.UNAUTHORIZED, line)
    audit.note(data, f"{token.name} at {request.remote}", "pair", {"role": token.role})
    response = _described(token)
    secure = request.secure or request.headers.get("Origin", "").startswith("https:")
    response.set_cookie(
        guard.cookie, secret, max_age=COOKIE_S, httponly=True, samesite="Strict", secure=secure
    )
    return response


@routes.delete("/api/session")
@needs(Need.VIEW)
async def sign_out(request: web.Request) -> web.StreamResponse:
    """A token that came by pairing ends with its session, since nobody else has its secret."""
    guard, token = site(request).guard, caller(request)
    if token.paired:
        guard.tokens.revoke(token.id)
    log_change(request, "sign out", {})
    response = answer({})
    response.del_cookie(guard.cookie)
    return response
