"""The source service: a file's worker or a sensor's, as its input asks."""

from ...runtime.manifest import Program
from ...runtime.process import Process
from ...runtime.source_input import is_sensor
from .base import SourceWorker
from .file import FileSource


def source_worker(process: Process, program: Program) -> SourceWorker:
    if program.source and is_sensor(program.source.input):
        from .sensor import SensorSource

        return SensorSource(process, program)
    return FileSource(process, program)
