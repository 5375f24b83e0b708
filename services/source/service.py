"""The source service: a file's worker or a sensor's, as its input asks."""

from ...runtime.manifest import Program
from ...runtime.process import Process
from .base import SourceWorker
from .file import FileSource
from .inputs import is_sensor


def source_worker(process: Process, program: Program) -> SourceWorker:
    if program.source and is_sensor(program.source.input):
        from .sensor import SensorSource

        return SensorSource(process, program)
    return FileSource(process, program)
