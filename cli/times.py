"""Times on the command line, so that one read in a report can be typed as it stands."""

import re

import typer

CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:\.\d*)?)")


def seconds(word: str | float) -> float:
    """`150`, `2:30` or `1:02:30`."""
    if found := CLOCK.fullmatch(str(word)):
        return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3])
    try:
        return float(word)
    except ValueError:
        raise typer.BadParameter(f"{word!r} is no time. Give seconds, M:SS or H:MM:SS.") from None
