"""Runs heavy jobs, such as imports and reports, in worker processes that give their memory back."""

import asyncio
import shutil
import sys
import tempfile
from asyncio.subprocess import PIPE
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path

import msgspec

from ...errors import CardiobusError
from ...runtime.data_dir import DataDir
from ...runtime.process import log
from . import worker
from .access.http_error import HttpError
from .access.limits import Quota
from .access.tokens import folder_of

MAX_WORKERS, MAX_JOBS = 2, 8


class WorkerPool:
    def __init__(self, data: DataDir) -> None:
        self._data, self._scratch = data, folder_of(data) / "scratch"
        self._workers = asyncio.Semaphore(MAX_WORKERS)
        self._jobs = Quota(MAX_JOBS, "uploads, exports and reports")
        shutil.rmtree(self._scratch, ignore_errors=True)

    @contextmanager
    def scratch_folder(self) -> Iterator[Path]:
        """An empty folder, on the disk of the recordings, for the time of one job."""
        with self._jobs.slot():
            self._scratch.parent.mkdir(mode=0o700, exist_ok=True)
            self._scratch.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True) as folder:
                yield Path(folder)

    async def run(self, job: worker.Job, folder: Path) -> list[Path]:
        """The files that a job wrote. An error does not name its scratch `folder`."""
        try:
            return list(map(Path, msgspec.json.decode(await self._run(job), type=list[str])))
        except CardiobusError as error:
            error.args = (str(error).replace(f"{folder.relative_to(self._data.root)}/", ""),)
            raise

    async def answer(self, job: worker.Job) -> msgspec.Raw:
        """The JSON from a job that writes no file."""
        with self._jobs.slot():
            return await self._run(job)

    async def _run(self, job: worker.Job) -> msgspec.Raw:
        async with self._workers:
            process = await asyncio.create_subprocess_exec(
                sys.executable, "-P", "-m", worker.__name__, stdin=PIPE, stdout=PIPE
            )
            try:
                output, _ = await process.communicate(msgspec.json.encode(job))
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
        if process.returncode:
            log.error("A worker ended with code %s on %r", process.returncode, job)
            raise HttpError(HTTPStatus.INTERNAL_SERVER_ERROR, "That failed. The gateway's log says why.")
        result = msgspec.json.decode(output, type=worker.WorkerResult)
        if result.error is not None:
            raise CardiobusError(result.error.replace(f"{self._data.root}/", ""))
        return result.value
