"""The gateway's worker process: one job as JSON on standard input, its result as JSON on standard output.

A mistake of the user's is part of the result. A bug ends the process, with its traceback in the log.
"""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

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
        from ...formats.recording.folder import export_stem, sensors_to_name
        from ...formats.recording.stretch import Stretch

        stretch = Stretch(path := Path(self.recording), self.start, self.duration)
        name = export_stem(path, sensors_to_name(path.parent)) + format_named(self.format).suffix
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


class RunExportJob(msgspec.Struct, tag="run", kw_only=True):
    """Write several recordings of one run as one file into a folder."""

    recordings: list[str]
    folder: str
    format: str
    start: float | None
    duration: float | None

    def run(self) -> list[Path]:
        from ...formats.export import RUN_FORMATS, export_run
        from ...formats.export.whole_run import WholeRun

        run = WholeRun(list(map(Path, self.recordings)), self.start, self.duration)
        return export_run(run, self.format, Path(self.folder, "run" + RUN_FORMATS[self.format][0])).paths


class TableJob(msgspec.Struct, tag="table", kw_only=True):
    """Write the table of a recording's beats, or of its HRV, into a folder."""

    recording: str
    folder: str
    table: str
    by: str
    start: float | None
    duration: float | None

    def run(self) -> list[Path]:
        from ...formats.result_tables import write_rows
        from ...offline.analysis import analyze_stored

        folder, path = Path(self.folder), Path(self.folder, f"{self.table}.csv")
        if self.table == "beats":
            analyze_stored(Path(self.recording), self.start, self.duration, folder)
        else:
            write_rows(
                path, analyze_stored(Path(self.recording), self.start, self.duration).hrv_rows(self.by)
            )
        return [path]


class HrvJob(msgspec.Struct, tag="hrv", kw_only=True):
    """Measure the HRV of a stretch of a recording, with its spectrum."""

    recording: str
    start: float | None
    duration: float | None

    def run(self) -> dict[str, Any]:
        from ...heart.hrv.spectrum import bands
        from ...heart.species import SPECIES
        from ...offline.analysis import analyze_stored

        found = analyze_stored(Path(self.recording), self.start, self.duration)
        (hz, density), row = found.spectrum(), found.hrv_rows("whole")[0]
        edges = bands(SPECIES[row["species"]].time_scale)
        return {"measures": row, "hz": hz.tolist(), "ms2_per_hz": density.tolist(), "bands_hz": edges}


class ShapeJob(msgspec.Struct, tag="shape", kw_only=True):
    """Find the times of the beats that look like the one at `t`."""

    recording: str
    t: float

    def run(self) -> list[float]:
        from ...formats.library.correcting import beats_shaped_like

        return beats_shaped_like(Path(self.recording), self.t)


Job = ImportJob | ExportJob | ReportJob | RunExportJob | TableJob | HrvJob | ShapeJob


class WorkerResult(msgspec.Struct):
    """What a job returned, as JSON; or the line that says why it failed."""

    value: msgspec.Raw = msgspec.Raw(b"null")
    error: str | None = None


def main() -> None:
    os.nice(NICENESS)  # The live signal comes first.
    job: Job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    try:
        with redirect_stdout(sys.stderr):
            result = WorkerResult(msgspec.Raw(msgspec.json.encode(job.run(), enc_hook=os.fspath)))
    except CardiobusError as error:
        result = WorkerResult(error=" ".join(str(error).splitlines()))
    except OSError as error:
        result = WorkerResult(error=f"{error.strerror or error}. Check the data folder and the free space.")
    sys.stdout.buffer.write(msgspec.json.encode(result))


if __name__ == "__main__":
    main()
