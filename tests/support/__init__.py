"""What many tests share: the public recordings, system programs, and waiting on a condition."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-P", "-m", "cardiobus.cli"]


def need(present, what):
    """Skip where something is absent, except in CI, where that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def data(name):
    need((DATA / name).exists(), f"the public recording {name} in ../shared/data")
    return DATA / name


def program(name):
    path = shutil.which(name)
    need(path, f"the program {name}")
    return path


def wait_for(condition, what="a condition", timeout=90, every=0.02):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every)
    return result


def cardiobus(*arguments, check=True, **options):
    """Run the real command."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def refusal(*arguments, **options):
    """The one line with which the command refuses."""
    done = cardiobus(*arguments, check=False, **options)
    assert done.returncode != 0
    (line,) = done.stderr.strip().splitlines()
    return line
