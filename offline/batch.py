"""Many analyses side by side, where one that fails does not stop the rest."""

import logging
import signal
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple, cast

from ..errors import CardiobusError
from ..formats.opening import stem
from .analysis import AnalysisJob, run
from .hrv_table import Row

Progress = Callable[[AnalysisJob, float], None]


class JobResult(NamedTuple):
    """Either a summary and any rows of HRV, or the line that says why there is none."""

    job: AnalysisJob
    summary: dict[str, Any] | None = None
    error: str | None = None
    hrv: list[Row] = []


def folder_names(paths: Sequence[str]) -> list[str]:
    """Each file's stem. The second of a stem gets `-2`, and so on; case does not tell two apart."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    stems = [stem(path) for path in paths]
    reserved, seen, names = set(map(folded, stems)), Counter[str](), []
    for base in stems:
        name = base
        seen[folded(base)] += 1
        if seen[folded(base)] > 1:
            while folded(name := f"{base}-{seen[folded(base)]}") in reserved:
                seen[folded(base)] += 1
            reserved.add(folded(name))
        names.append(name)
    return names


def run_all(jobs: Sequence[AnalysisJob], processes: int, progress: Progress) -> Iterator[JobResult]:
    """The outcome of each job as it ends."""
    if min(processes, len(jobs)) > 1:
        return _in_parallel(jobs, processes, progress)
    return (_attempt(job, progress) for job in jobs)


def _attempt(job: AnalysisJob, progress: Progress) -> JobResult:
    try:
        found = run(job, lambda share: progress(job, share))
        return JobResult(job, found.summary, hrv=[row for by in job.epochs for row in found.hrv_rows(by)])
    except CardiobusError as error:
        named = str(error).startswith(job.path)
        return JobResult(job, error=str(error) if named else f"{job.path}: {error}")
    except OSError as error:
        place = Path(error.filename).parent if error.filename else job.folder
        cure = "Check --out, its permissions and the free space."
        return JobResult(job, error=f"{job.path}: cannot write in {place} ({error.strerror}). {cure}")
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return JobResult(
            job, error=f"{job.path}: the analysis failed ({cause}). Try another algorithm, or --no-report."
        )


def _work(pipe: Connection, is_first: bool) -> None:
    """Answer each job with shares of progress, then its outcome."""
    logging.getLogger("cardiobus.heart.jit").disabled = not is_first  # one notice of compiling is enough
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, so no temporary file stays
    try:
        while True:
            pipe.send(_attempt(pipe.recv(), lambda _, share: pipe.send(share)))
    except (EOFError, OSError):
        return


def _in_parallel(jobs: Sequence[AnalysisJob], processes: int, progress: Progress) -> Iterator[JobResult]:
    """A pool of our own: the standard one gives up on every job when a single worker is killed."""
    context, waiting = get_context("spawn"), list(reversed(jobs))
    workers: list[Any] = []
    busy: dict[Connection, AnalysisJob] = {}
    idle: list[Connection] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                if not idle:
                    ours, theirs = context.Pipe()
                    workers.append(context.Process(target=_work, args=(theirs, not workers), daemon=True))
                    workers[-1].start()
                    theirs.close()
                    idle.append(ours)
                pipe = idle.pop()
                busy[pipe] = waiting.pop()
                pipe.send(busy[pipe])
            for pipe in cast(list[Connection], wait(list(busy))):
                try:
                    message = pipe.recv()
                except (EOFError, OSError):
                    job = busy.pop(pipe)
                    yield JobResult(job, error=f"{job.path}: its process died. Try it alone, with --jobs 1.")
                    continue
                if isinstance(message, JobResult):
                    del busy[pipe]
                    idle.append(pipe)
                    yield message
                else:
                    progress(busy[pipe], message)
    finally:
        for worker in workers:
            worker.terminate()
        # A signal that comes just before a worker blocks on its pipe does not wake it. The pipe's end does.
        for pipe in (*idle, *busy):
            pipe.close()
        for worker in workers:
            worker.join()
