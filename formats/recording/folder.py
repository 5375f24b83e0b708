"""The folder of recordings: how its files are named, found and removed."""

import hashlib
import re
import time
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...errors import CardiobusError
from .header import Header, read_preamble
from .records import summary_start
from .writer import lock

SUFFIX = ".mcap"
MAX_SLUG = 40


def slug(text: str) -> str:
    """Lower-case letters, digits and dashes: safe in any file system, shell or URL."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain))[:MAX_SLUG].strip("-") or "subject"


def file_name(header: Header) -> str:
    """Local time, subject, and a digest that tells apart streams and their several recordings."""
    moment = time.strftime("%Y%m%d-%H%M%S", time.localtime(header.began))
    digest = hashlib.sha256(repr((header.subject, header.stream, header.first)).encode()).hexdigest()
    return f"{moment}_{slug(header.subject)}_{digest[:8]}{SUFFIX}"


def survey(folder: Path) -> Iterator[tuple[Path, Header, bool]]:
    """Each readable recording in a folder, with its header and whether it is sealed."""
    for path in sorted(folder.glob(f"*{SUFFIX}")):
        try:
            with open(path, "rb") as file:
                size = path.stat().st_size
                header, sealed = read_preamble(file, size).header, summary_start(file, size) is not None
        except (OSError, CardiobusError):
            continue
        yield path, header, sealed


def remove(path: Path) -> None:
    """Delete a recording, unless it is being written."""
    with open(path, "rb") as file:
        lock(file.fileno(), path)
        path.unlink()
