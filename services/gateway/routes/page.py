"""The page's own files. They hold no data, and a browser needs them before it can pair."""

from functools import cache
from pathlib import Path

from aiohttp import web

from .common import Permission, needs

routes = web.RouteTableDef()
FOLDER = Path(__file__).parents[1] / "page"
TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}


@cache
def _files() -> dict[str, Path]:
    """A request picks from this list, and is never made into a path."""
    return {path.relative_to(FOLDER).as_posix(): path for path in FOLDER.rglob("*") if path.suffix in TYPES}


@routes.get("/")
@routes.get("/page/{file:.+}")
@needs(Permission.NOTHING)
async def file(request: web.Request) -> web.StreamResponse:
    return page_file(request.match_info.get("file", "index.html"))


def page_file(name: str) -> web.Response:
    path = _files().get(name)
    if path is None:
        raise web.HTTPNotFound
    return web.Response(body=path.read_bytes(), headers={"Content-Type": TYPES[path.suffix]})
