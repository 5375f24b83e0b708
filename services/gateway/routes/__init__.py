"""The routes, by topic. docs/api.md lists them all."""

from . import archive, control, corrections, downloads, history, live, page, session, upload

TABLES = [
    page.routes,
    session.routes,
    live.routes,
    control.routes,
    history.routes,
    corrections.routes,
    upload.routes,
    downloads.routes,
    archive.routes,
]
