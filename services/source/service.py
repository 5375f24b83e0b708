"""The source service: a file's process or a sensor's, as its input asks."""

from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from .base import SourceProcess
from .file import FileSource
from .inputs import is_sensor


def source_process(data: DataDir, manifest: Manifest, program: Program) -> SourceProcess:
    if program.source and is_sensor(program.source.input):
        from .sensor import SensorSource

        return SensorSource(data, manifest, program)
    return FileSource(data, manifest, program)
