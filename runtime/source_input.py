"""What a source's `input` names: the simulator, a sensor or a file."""

import os
from pathlib import Path

from ..devices import catalog

SIMULATOR = "sim"


def is_simulated(word: str) -> bool:
    return word.partition(":")[0] == SIMULATOR


def is_sensor(word: str) -> bool:
    """Any `scheme:address` is, unless it is the simulator or a file has that name."""
    return catalog.scheme_of(word) is not None and not is_simulated(word) and not os.path.exists(word)


def anchored(word: str, folder: Path) -> str:
    """A file's path made absolute. Other words stay as they are."""
    return word if is_simulated(word) or is_sensor(word) else str(folder / os.path.expanduser(word))


def default_subject(word: str) -> str:
    if is_simulated(word):
        return "simulated"
    name = word.partition(":")[0] if is_sensor(word) else Path(word).stem
    return "".join(filter(str.isprintable, name))[:70] or "subject"
