"""Converting a file in a process of its own, for libraries that may abort on a damaged one."""

import errno
import json
import resource
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from .contents import UnreadableFile
from .rows import no_room

MAX_BYTES = 2 << 30


def convert(function: Callable[[Path, Path], Any], path: Path, folder: Path) -> Any:
    """The result of `function(path, folder)`, which must be plain JSON data. It may write into the folder."""
    words = [function.__module__, function.__name__, str(path.absolute()), str(folder)]
    child = subprocess.run([sys.executable, "-P", "-m", __name__, *words], capture_output=True, check=False)
    if child.returncode:
        raise UnreadableFile(
            f"it is damaged, or needs more than {MAX_BYTES >> 30} GB of memory. Copy it again if it was cut "
            "short, or save its table as CSV."
        )
    outcome = json.loads(child.stdout)
    if "refusal" in outcome:
        raise UnreadableFile(outcome["refusal"])
    return outcome["result"]


def _outcome(module: str, function: str, path: str, folder: str) -> dict[str, Any]:
    with suppress(ValueError):  # A stricter limit may be set already.
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        return {"result": getattr(import_module(module), function)(Path(path), Path(folder))}
    except UnreadableFile as error:
        return {"refusal": str(error)}
    except ImportError as error:
        return {"refusal": f"its reader, {error.name}, does not load. Run `cardiobus doctor`."}
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        return {"refusal": str(no_room(error))}


if __name__ == "__main__":
    print(json.dumps(_outcome(*sys.argv[1:])))
