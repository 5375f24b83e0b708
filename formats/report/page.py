"""A report's HTML file: one page with its style inside, no script and no outside resource."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

from ... import __version__
from ...atomic import replacing

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_page(path: Path, title: str, html: Iterable[str]) -> None:
    style = Path(__file__).with_name("style.css").read_text()
    page = (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{''.join(html)}<footer>cardiobus {__version__} · not a medical device</footer>"
        f"</main></body></html>\n"
    )
    with replacing(Path(path)) as temporary:
        temporary.write_text(page, "utf-8", errors="replace")
