"""The gateway's worker process: one job as JSON on standard input, its result as JSON on standard output.

A mistake of the user's is part of the result. A bug ends the process, with its traceback in the log.
"""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path

import msgspec

from ...errors import CardiobusError

NICENESS = 15


class ImportJob(msgspec.Struct, tag="import", kw_only=True):
    """Analyse an uploaded file and keep it as a recording."""

    recordings: str
    file: str
    subject: str | None
    channel: str | None
    rate: float | None
    kind: str | None

    def run(self) -> list[Path]:
        from ...offline.importing import import_file

        return [
            import_file(Path(self.recordings), self.file, self.subject, self.channel, self.rate, self.kind)
        ]


class ExportJob(msgspec.Struct, tag="export", kw_only=True):
    """Write a stretch of a recording into a folder, in another format."""

    recording: str
    folder: str
    format: str
    start: float | None
    duration: float | None

    def run(self) -> list[Path]:
        from ...formats.export import export, format_named
        from ...formats.recording.stretch import Stretch

        stretch = Stretch(Path(self.recording), self.start, self.duration)
        name = stretch.recording.path.stem + format_named(self.format).suffix
        return export(stretch, self.format, Path(self.folder, name)).paths


class ReportJob(msgspec.Struct, tag="report", kw_only=True):
    """Write the report on a stretch of a recording into a folder."""

    recording: str
    folder: str
    start: float | None
    duration: float | None

    def run(self) -> list[Path]:
        from ...formats.recording.stretch import Stretch
        from ...formats.report import report_on

        path = Path(self.folder, "report.html")
        report_on(Stretch(Path(self.recording), self.start, self.duration), path)
        return [path]


Job = ImportJob | ExportJob | ReportJob


class WorkerResult(msgspec.Struct):
    """The files that a job wrote, or the line that says why it could not."""

    paths: list[str] = []
    error: str | None = None


def main() -> None:
    os.nice(NICENESS)  # The live signal comes first.
    job: Job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    try:
        with redirect_stdout(sys.stderr):
            result = WorkerResult([str(path) for path in job.run()])
    except CardiobusError as error:
        result = WorkerResult(error=" ".join(str(error).splitlines()))
    except OSError as error:
        result = WorkerResult(error=f"{error.strerror or error}. Check the data folder and the free space.")
    sys.stdout.buffer.write(msgspec.json.encode(result))


if __name__ == "__main__":
    main()
