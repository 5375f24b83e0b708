"""All that a participant's browser can ask for. The results are files, and have no route."""

import asyncio
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Annotated, Any, TypeVar

from aiohttp import web
from msgspec import Meta

from ....offline.study.progress import Study, participant_code
from ....runtime.config import Section
from ..access.http_error import HttpError, forbidden
from ..routes.common import GUARD, Permission, caller, in_thread, json_response, needs, read_body
from ..routes.page import page_file
from ..routes.session import with_cookie

T = TypeVar("T")
routes = web.RouteTableDef()
TRIAL = r"/api/study/trials/{number:\d{1,9}}"


@dataclass
class StudySite:
    """To join takes the `invitation`, unless that is None. `on_finish` is told each participant's code."""

    study: Study
    invitation: str | None
    on_finish: Callable[[str], None]
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def perform(self, work: Callable[..., T], *arguments: Any) -> T:
        """One at a time, and off the server's thread: rendering takes a while."""
        async with self.lock:
            return await in_thread(work, *arguments)


SITE = web.AppKey("study", StudySite)


class JoinRequest(Section, frozen=True):
    invitation: str = ""


class AnswerRequest(Section, frozen=True):
    answers: list[str]
    response_ms: Annotated[int, Meta(ge=0, le=2**31)]


def _about(study: Study) -> dict[str, Any]:
    return {"title": study.plan.title, "keeps_results": study.keeps_results}


def _number_in(code: str) -> int:
    return int(code[1:]) if code[1:].isdecimal() else 0


def _participant(request: web.Request) -> int:
    return _number_in(caller(request).name)


def _trial(request: web.Request) -> tuple[int, int]:
    return _participant(request), int(request.match_info["number"])


@routes.get("/")
@routes.get(r"/page/{file:.+\.(?:js|css|svg)}")
@needs(Permission.NOTHING)
async def file(request: web.Request) -> web.StreamResponse:
    return page_file(request.match_info.get("file", "study.html"))


@routes.post("/api/study/welcome")
@needs(Permission.NOTHING)
async def welcome(request: web.Request) -> web.StreamResponse:
    await _require_invitation(request)
    study = request.app[SITE].study
    return json_response(_about(study) | {"instructions": study.plan.instructions})


@routes.post("/api/study/participants")
@needs(Permission.NOTHING)
async def join(request: web.Request) -> web.StreamResponse:
    """The browser gets the next code, and a token of that name."""
    await _require_invitation(request)
    site, tokens = request.app[SITE], request.app[GUARD].tokens

    def enrol() -> str:
        codes = {token.name for token in tokens.all()} | {row.participant for row in site.study.results.rows}
        number = 1 + max(map(_number_in, codes), default=0)
        if number > site.study.plan.participants:
            raise forbidden("The study has all its participants.")
        return tokens.create(participant_code(number), "viewer")[1]

    return with_cookie(json_response({}), request, await site.perform(enrol))


async def _require_invitation(request: web.Request) -> None:
    given = (await read_body(request, JoinRequest)).invitation
    if (wanted := request.app[SITE].invitation) is not None:
        request.app[GUARD].count_attempt(request)
        if not secrets.compare_digest(given.encode(), wanted.encode()):
            raise HttpError(
                HTTPStatus.UNAUTHORIZED, "This needs the whole link that `cardiobus study` printed."
            )


@routes.get("/api/study")
@needs(Permission.VIEW)
async def state(request: web.Request) -> web.StreamResponse:
    site = request.app[SITE]
    found = await site.perform(site.study.state, _participant(request))
    return json_response(found | _about(site.study))


@routes.get(f"{TRIAL}/sound")
@needs(Permission.VIEW)
async def sound(request: web.Request) -> web.StreamResponse:
    site = request.app[SITE]
    return web.Response(body=await site.perform(site.study.sound, *_trial(request)), content_type="audio/wav")


@routes.get(f"{TRIAL}/trace")
@needs(Permission.VIEW)
async def trace(request: web.Request) -> web.StreamResponse:
    site = request.app[SITE]
    return json_response(await site.perform(site.study.trace, *_trial(request)))


@routes.post(f"{TRIAL}/answer")
@needs(Permission.VIEW)
async def answer(request: web.Request) -> web.StreamResponse:
    site, (participant, number) = request.app[SITE], _trial(request)
    given = await read_body(request, AnswerRequest)

    def store() -> dict[str, Any]:
        feedback = site.study.answer(participant, number, given.answers, given.response_ms)
        if site.study.is_finished(participant):
            site.on_finish(participant_code(participant))
        return feedback

    return json_response(await site.perform(store))
