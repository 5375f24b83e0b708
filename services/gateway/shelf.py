"""The recordings, as the routes use them: their index, and child processes for the heavy work."""

import asyncio
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from http import HTTPStatus
from pathlib import Path

from ...errors import CardiobusError
from ...formats.library import Library
from ...runtime.data_dir import DataDir
from ...runtime.process import log
from .access.http_error import HttpError
from .access.limits import Quota
from .access.tokens import folder_of
from .threads import in_thread

REFRESH_S = 60.0
CHILDREN, MAX_JOBS = 2, 8
NICENESS = 15


class Shelf:
    def __init__(self, data: DataDir) -> None:
        self._data, self._scratch = data, folder_of(data) / "scratch"
        self._refreshing, self._children = asyncio.Lock(), asyncio.Semaphore(CHILDREN)
        self._refreshed = float("-inf")
        self._jobs = Quota(MAX_JOBS, "uploads, exports and reports")
        shutil.rmtree(self._scratch, ignore_errors=True)

    @cached_property
    def library(self) -> Library:
        return Library(self._data.recordings)

    async def refresh(self) -> None:
        """Bring the index up to date. Those who had to wait for a refresh share the next one."""
        asked = time.monotonic()
        async with self._refreshing:
            if self._refreshed <= asked:
                began = time.monotonic()
                await in_thread(lambda: self.library.refresh())
                self._refreshed = began

    async def keep_fresh(self) -> None:
        """So that a day-long recording is indexed by the time somebody opens it."""
        while True:
            await asyncio.sleep(REFRESH_S)
            try:
                await self.refresh()
            except Exception as error:
                log.warning("The index of recordings was not refreshed: %s", error)

    @contextmanager
    def workplace(self) -> Iterator[Path]:
        """An empty folder, on the disk of the recordings, for the time of one job."""
        with self._jobs.slot():
            self._scratch.parent.mkdir(mode=0o700, exist_ok=True)
            self._scratch.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True) as folder:
                yield Path(folder)

    async def run(self, folder: Path, *words: str) -> str:
        """What a command of ours prints. Its memory goes with it, and it yields to the live signal."""
        line = [sys.executable, "-P", "-m", "cardiobus.cli", *words, f"--data-dir={self._data.root}"]
        pipe = asyncio.subprocess.PIPE
        async with self._children:
            child = await asyncio.create_subprocess_exec(
                *line, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe
            )
            try:
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, child.pid, NICENESS)
                printed, complaint = await child.communicate()
            finally:
                with suppress(ProcessLookupError):
                    child.kill()
        if child.returncode:
            raise self._failure(complaint.decode(errors="replace").strip(), folder)
        return printed.decode(errors="replace").strip()

    def _failure(self, complaint: str, folder: Path) -> CardiobusError:
        if not complaint or "Traceback" in complaint:
            log.error("A child process failed: %s", complaint or "it was killed")
            return HttpError(HTTPStatus.INTERNAL_SERVER_ERROR, "That failed. The gateway's log says why.")
        line = complaint.splitlines()[-1].removeprefix("cardiobus: ")
        return CardiobusError(line.replace(f"{folder}/", "").replace(f"{self._data.root}/", ""))
