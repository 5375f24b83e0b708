"""The pieces of the page. What is called text here is escaped; what is called html or svg is trusted."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import chain, repeat

UNKNOWN = "–"
STACKED = "stacked"
"""The style of a table that a phone shows with a line for each cell, led by the title of its column."""


def section(title: str, *html: str, style: str = "") -> str:
    """Nothing, if there is nothing in it. One whose style is "whole" is printed on a single page."""
    return (
        f'<section class="{style}"><h2>{escape(title)}</h2>{"".join(html)}</section>\n' if any(html) else ""
    )


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def figure(svg: str, caption: str = "", title: str = "", style: str = "") -> str:
    heading = f"<h3>{escape(title)}</h3>" if title else ""
    return (
        f'<figure class="{style}">{heading}{svg}<figcaption>{escape(caption)}</figcaption></figure>'
        if svg
        else ""
    )


def columns(*html: str) -> str:
    return f'<div class="columns">{"".join(f"<div>{part}</div>" for part in html)}</div>'


def table(head: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        pairs = zip(chain(titles, repeat("")), cells, strict=False)
        return (
            "<tr>" + "".join(f"<{tag}{title}>{escape(str(cell))}</{tag}>" for title, cell in pairs) + "</tr>"
        )

    titles = [f' data-title="{escape(title)}"' for title in head if style == STACKED]
    body = "".join(line(row, "td") for row in rows)
    return (
        f'<table class="{style}"><thead>{line(head, "th")}</thead><tbody>{body}</tbody></table>'
        if body
        else ""
    )


def tiles(items: Iterable[tuple[str, object, str]]) -> str:
    """A row of headline figures: label, value and unit."""
    boxes = "".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(str(value))} <small>{escape(unit)}</small></dd></div>"
        for label, value, unit in items
    )
    return f'<dl class="tiles">{boxes}</dl>'


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def number(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None or value != value else f"{value:,.{decimals}f}"


def clock(t: float) -> str:
    """A time of the signal, as 2:05 or 1:02:05."""
    minutes, seconds = divmod(int(max(t, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def lasting(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"
