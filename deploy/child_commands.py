"""Starting a module of ours as a child process."""

import os
import subprocess
import sys

from ..errors import CardiobusError
from ..runtime.data_dir import DataDir


def command(module: str, *arguments: str) -> list[str]:
    # -P: a folder named like one of our imports in the user's directory must not shadow it.
    return [sys.executable, "-P", "-m", f"cardiobus.{module}", *arguments]


def environment(data: DataDir) -> dict[str, str]:
    """Children work in other folders, so the search path is made absolute."""
    search = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    return os.environ | {
        "CARDIOBUS_DATA_DIR": str(data.root),
        "CARDIOBUS_PARENT": str(os.getpid()),
        "CARDIOBUS_PYTHON": sys.executable,
        "PYTHONPATH": os.pathsep.join(search),
        "OPENBLAS_NUM_THREADS": "1",
        "MALLOC_ARENA_MAX": "2",
    }


def preflight(data: DataDir, *arguments: str) -> None:
    """Raises what the check found wrong."""
    done = subprocess.run(
        command("deploy.preflight", *arguments),
        env=environment(data),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )
    if done.returncode:
        killed = "The check before the start was killed. Is there enough memory?"
        raise CardiobusError((done.stdout.strip().splitlines() or [killed])[-1].strip())
