"""The routes, by topic. docs/api.md lists them all."""

from . import archive, control, downloads, history, live, page, session, upload

TABLES = [
    page.routes,
    session.routes,
    live.routes,
    control.routes,
    history.routes,
    upload.routes,
    downloads.routes,
    archive.routes,
]
