"""Starts and restarts external sound programs: scsynth and ChucK."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from threading import Thread

from ...errors import CardiobusError
from .base import Report

INSTALL = {
    "scsynth": "Install it with `sudo apt install supercollider-server`, or from supercollider.github.io.",
    "chuck": "Install it with `sudo apt install chuck`, or from chuck.stanford.edu.",
}
_ON_A_MAC = "/Applications/SuperCollider.app/Contents/Resources"
_SET_PARENT_DEATH_SIGNAL = 1
RETRY_S = 5.0


def find(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path=_ON_A_MAC)
    if path is None:
        raise CardiobusError(f"The program {name} is not installed. {INSTALL[name]}")
    return path


def _kill_on_parent_exit() -> Callable[[], object] | None:
    """On Linux, not even kill -9 of this process leaves the child behind."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))


class RestartedProgram:
    """A program that is started again when it ends."""

    def __init__(
        self, name: str, arguments: list[str], environment: Mapping[str, str], report: Report
    ) -> None:
        self._name, self._report = name, report
        self._command = [find(name), *arguments]
        # A JACK server that a client starts on the side would outlive us.
        self._environment = {"JACK_NO_START_SERVER": "1", **environment, **os.environ}
        self._start()

    def reconnect(self) -> None:
        if self.process.poll() is not None and time.monotonic() > self._started + RETRY_S:
            hint = " On Linux it needs a running JACK server." if sys.platform == "linux" else ""
            self._report(f"{self._name} has ended, and is started again.{hint} It said: {self._last_line}")
            self._start()

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(2)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _start(self) -> None:
        self._started, self._last_line = time.monotonic(), "nothing"
        self.process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            preexec_fn=_kill_on_parent_exit(),
        )
        Thread(target=self._listen, args=[self.process], daemon=True).start()

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process.stdout as lines:
            for line in lines:
                self._last_line = line.decode(errors="replace").strip()[:200] or self._last_line
