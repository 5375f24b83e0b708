"""What `analyze` and `hrv` share: their options, and running the jobs under a progress bar."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from . import options
from .progress import ProgressBar
from .terminal import failure

if TYPE_CHECKING:
    from ..offline.analysis import AnalysisJob
    from ..offline.batch import JobResult

_OF_JOB = {
    name: options.SOURCE_OPTIONS[name] for name in ("channel", "rate", "kind", "species", "start", "duration")
}
with_analysis_options = options.gathered_in(
    "given",
    _OF_JOB
    | {
        "detector": options.DetectorOption,
        "changes": options.SettingsOption,
        "config": options.ConfigOption,
        "jobs": options.JobsOption,
    },
)


def job_fields(given: dict[str, Any], classifier: str | None = None) -> dict[str, Any]:
    """What the options say of each `AnalysisJob`."""
    from ..offline.stage_setup import stage_setup

    tables = options.setting_tables(given["changes"] or [])
    settings = stage_setup(tables, given["config"], detector=given["detector"], classifier=classifier)
    return {name: given[name] for name in _OF_JOB} | {"settings": settings}


def run_jobs(
    jobs: Sequence["AnalysisJob"],
    given: dict[str, Any],
    findings: Callable[["JobResult", dict[str, Any]], list[str]],
) -> list["JobResult"]:
    """Prints each job's notes and `findings`, or why it failed. Returns those that succeeded."""
    from ..offline.batch import run_all
    from ..runtime.scheduling import cores

    succeeded = []
    with ProgressBar("Analysing", len(jobs)) as bar:
        for result in run_all(
            jobs, given["jobs"] or cores(), lambda job, done: bar.set(job.folder or job.path, done)
        ):
            job, summary = result.job, result.summary
            bar.set(job.folder or job.path, 1.0)
            if summary is None:
                bar.say(failure(result.error), error=True)
                continue
            title = f"{job.path} -> {job.folder}" if job.folder else job.path
            bar.say("\n  ".join([title, *summary["notes"], *findings(result, summary)]))
            succeeded.append(result)
    return succeeded
