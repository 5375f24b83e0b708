"""The folder of recordings: how its files are named, found and removed."""

import hashlib
import re
import time
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from ...errors import CardiobusError
from .header import Header, read_preamble
from .writer import lock

SUFFIX = ".mcap"
MAX_SLUG = 40


def slug(text: str, otherwise: str = "subject") -> str:
    """Lower-case letters, digits and dashes: safe in any file system, shell or URL."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain))[:MAX_SLUG].strip("-") or otherwise


def file_name(header: Header) -> str:
    """Local time, subject, and a digest that tells apart streams and their several recordings."""
    moment = time.strftime("%Y%m%d-%H%M%S", time.localtime(header.began))
    return f"{moment}_{slug(header.subject)}_{_digest(header)}{SUFFIX}"


def _digest(header: Header) -> str:
    return hashlib.sha256(f"{header.stream} {header.since}".encode()).hexdigest()[:10]


def find(folder: Path, header: Header) -> Path | None:
    """The file that was begun for this stream at this sequence number."""
    return next(folder.glob(f"*_{slug(header.subject)}_{_digest(header)}{SUFFIX}"), None)


def files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob(f"*{SUFFIX}") if not path.name.startswith("."))


def headers(folder: Path) -> Iterator[tuple[Path, Header]]:
    """Each readable recording in a folder."""
    for path in files(folder):
        with suppress(OSError, CardiobusError):
            yield path, _header_of(path)


def damaged(folder: Path) -> list[Path]:
    """The files that are named as recordings but do not open, as a power cut can leave them."""
    return sorted({*files(folder), *folder.glob("*.damaged")} - {path for path, _ in headers(folder)})


def cut_off_before(folder: Path, new: Header, abandoned: Collection[str], stream: str | None) -> str | None:
    """The name of the sensor's last recording, if it is damaged, was `abandoned` open, or is of `stream`."""
    for path in sorted(folder.glob(f"[0-9]*_{slug(new.subject)}_*{SUFFIX}"), reverse=True):
        try:
            old = _header_of(path)
        except (OSError, CardiobusError):
            return path.stem
        if (old.subject, old.source) == (new.subject, new.source):
            is_cut_off = old.stream == stream or (path.stem in abandoned and old.run != new.run)
            return path.stem if is_cut_off and old.stream != new.stream else None
    return None


def _header_of(path: Path) -> Header:
    with open(path, "rb") as file:
        return read_preamble(file, path.stat().st_size).header


def notes_path(path: Path) -> Path:
    return path.with_suffix(".notes.json")


def corrections_path(path: Path) -> Path:
    return path.with_suffix(".corrections.json")


def stamp_of(path: Path) -> str:
    """A word that changes whenever the file does. Empty if there is none."""
    try:
        found = path.stat()
    except FileNotFoundError:
        return ""
    return f"{found.st_mtime_ns}-{found.st_size}-{found.st_ino}"


def remove(path: Path) -> None:
    """Delete a recording, its notes and its corrections, unless it is being written."""
    with open(path, "rb") as file:
        lock(file.fileno(), path)
        path.unlink()
        notes_path(path).unlink(missing_ok=True)
        corrections_path(path).unlink(missing_ok=True)


def choose(folder: Path, name: str | None = None, subject: str | None = None) -> list[tuple[Path, Header]]:
    """The recording with this path, name or part of a name; else all of the latest run, or of a subject's.

    The name may be a subject's or a sensor's. The one that began last comes first.
    """
    if name is not None and Path(name).is_file():
        return [(Path(name), _header_of(Path(name)))]
    found = sorted(headers(folder), key=lambda each: (each[1].started, each[1].first), reverse=True)
    found = [(path, header) for path, header in found if subject in (None, header.subject)]
    if name is not None:
        of_sensor = [(path, header) for path, header in found if name == header.sensor]
        found = [each for each in found if name == each[0].stem] or [
            (path, header) for path, header in found if name in path.name or name == header.subject
        ]
        if len(found) > 1 and any(header.subject != name for _, header in found):
            raise CardiobusError(f"{len(found)} recordings match {name!r}. Give more of the name.")
        found = found or of_sensor
    if not found:
        which = f" {name!r}" * (name is not None) + f" of {subject!r}" * (subject is not None)
        cure = "`cardiobus recordings` lists them" if files(folder) else "`cardiobus run` makes one"
        raise CardiobusError(f"There is no recording{which} in {folder}. {cure}; mind the --data-dir.")
    return [(path, header) for path, header in found if header.run == found[0][1].run]


def of_same_run(folder: Path, header: Header) -> list[tuple[Path, Header]]:
    return [(path, other) for path, other in headers(folder) if other.run == header.run]


def export_stem(path: Path, sensors: Mapping[str, str]) -> str:
    """The name for what is made of a recording. `sensors` are those of `sensors_to_name`."""
    return f"{path.stem}_{slug(sensors[path.stem], 'sensor')}" if path.stem in sensors else path.stem


def sensors_to_name(folder: Path) -> dict[str, str]:
    """The sensor of each recording, by its name, whose subject had several in that run."""
    found = dict(headers(folder))
    sensors: dict[tuple[str, str], set[str]] = {}
    for header in found.values():
        sensors.setdefault((header.run, header.subject), set()).add(header.sensor)
    return {
        path.stem: header.sensor
        for path, header in found.items()
        if header.sensor and len(sensors[header.run, header.subject]) > 1
    }
