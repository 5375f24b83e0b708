"""Which sources a caller on the network may add: the simulator, sensors, and files in listed folders."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...devices.catalog import SCHEMES
from ...runtime.data_dir import DataDir
from ...runtime.source_input import is_sensor, is_simulated
from .access.http_error import forbidden
from .settings import Settings

MAX_LISTED = 500


def folders(data: DataDir, settings: Settings) -> list[Path]:
    return [data.recordings, *map(_absolute, settings.files)]


def permitted(word: str, allowed: list[Path]) -> str:
    """The word as it may be passed on. A refusal does not tell whether a file exists."""
    if "\0" not in word:
        if is_simulated(word) or is_sensor(word):
            return word
        if any(_absolute(word).is_relative_to(folder) for folder in allowed):
            return str(_absolute(word))
    raise forbidden(
        "From the network, only recordings and files in the folders of [gateway] `files` can be played. "
        "Upload the file, list its folder there, or use `cardiobus add`."
    )


def offers(allowed: list[Path]) -> dict[str, Any]:
    from ...heart.simulator.rhythms import RHYTHMS

    return {
        "simulated": {f"sim:{name}": rhythm.description for name, rhythm in RHYTHMS.items()},
        "sensors": [f"{scheme}:" for scheme in SCHEMES],
        "files": [path for folder in allowed for path in islice(_signals_in(folder), MAX_LISTED)],
    }


def shown_input(word: str) -> str:
    """A file's name without the server's folders."""
    return os.path.basename(word) if os.path.isabs(word) else word


def _signals_in(folder: Path) -> Iterator[str]:
    from ...formats.readers.recognise import SUFFIXES

    for path in sorted(folder.glob("[!.]*"), reverse=folder.name == "recordings"):
        part_of_another = path.suffix != ".hea" and path.with_suffix(".hea").exists()
        if path.suffix.lower() in SUFFIXES and path.name.isprintable() and not part_of_another:
            yield str(path)


def _absolute(word: str) -> Path:
    """With every `..` worked out. Links are left: only the folder's owner can put one there."""
    return Path(os.path.abspath(os.path.expanduser(word)))
