"""Any readable file as a recording: analysed by the stages, as if it had been played on the bus."""

import secrets
import shutil
import time
from pathlib import Path

import numpy as np

from ..atomic import replacing
from ..errors import CardiobusError
from ..formats.opening import open_signal
from ..formats.printable import printable
from ..formats.recording import Header, Recording, Writer, is_recording
from ..formats.recording.folder import corrections_path, file_name, find, notes_path
from ..heart.signal import Chunk
from .pipeline import Pipeline

MAX_SUBJECT = 80
STEP_S = 30
STEP_VALUES = 1 << 16


def import_file(
    recordings: Path,
    path: Path | str,
    subject: str | None = None,
    channel: str | None = None,
    rate: float | None = None,
    kind: str | None = None,
) -> Path:
    """The new recording, which appears only when whole. A recording is copied with the files beside it."""
    if Path(path).is_file() and is_recording(path) and (subject, channel, rate, kind) == (None,) * 4:
        return _copy(recordings, Recording(path))
    reader = open_signal(path, channel, rate, kind, companions=True)
    signal, id = reader.signal, secrets.token_hex(8)
    header = Header(
        subject=printable(subject or Path(path).stem)[:MAX_SUBJECT],
        stream=id,
        signal=signal,
        started=time.time() if reader.started is None else reader.started,
        source=printable(Path(path).name),
        run=id,
    )
    try:
        pipeline = Pipeline(signal)
    except ValueError as error:
        raise CardiobusError(f"{path}: {error}") from error
    size = round(min(STEP_S * signal.rate, STEP_VALUES / max(1, len(signal.channels))))
    with replacing(target := recordings / file_name(header)) as temporary:
        writer = Writer.create(temporary, header)
        try:
            for chunk in reader.chunks(size, stop=reader.finite_length):
                writer.add_samples(pipeline.position, chunk.samples)
                writer.add_events(pipeline.push(chunk))
                writer.flush()
            writer.add_events(
                pipeline.push(Chunk(np.empty((0, len(signal.channels)), np.float32)), last=True)
            )
            writer.seal()
        finally:
            writer.close()
    return target


def _copy(recordings: Path, recording: Recording) -> Path:
    if present := find(recordings, recording.header):
        raise CardiobusError(
            f"That recording is here already, as {present.stem}. Delete it to import it again."
        )
    with replacing(target := recordings / file_name(recording.header)) as temporary:
        shutil.copyfile(recording.path, temporary)
        Writer(temporary).seal()
        for beside in (notes_path, corrections_path):
            if beside(recording.path).is_file():
                shutil.copyfile(beside(recording.path), beside(target))
    return target
