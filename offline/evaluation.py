"""Scoring detectors against annotations, through the same stages as `analyze`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..formats.opening import expand, open_signal
from ..formats.reference_beats import read_reference
from ..heart.detectors.scoring import Reference, Score, score
from ..heart.events import Beat
from ..runtime.table import STAGES
from .pipeline import Pipeline

_BLOCK_S = 60


def records(word: str, annotator: str) -> list[Path]:
    """A record, named with or without its suffix, or the annotated records of a folder."""
    if not Path(word).is_dir():
        header = Path(f"{word.removesuffix(f'.{annotator}')}.hea")
        return [header if header.is_file() else Path(word)]
    found = [path for path in map(Path, expand(word)) if _annotations(path, annotator).is_file()]
    if not found:
        raise CardiobusError(
            f"{word}: no record in it has a .{annotator} file. Name their suffix with --annotator."
        )
    return found


def evaluate(record: Path, detectors: Sequence[str], channel: str | None, annotator: str) -> list[Score]:
    """One score for each detector."""
    reader = open_signal(record, channel, kind="ecg")
    reference = read_reference(_annotations(record, annotator), reader.signal.rate)
    return [_score(reader, reference, detector) for detector in detectors]


def _annotations(record: Path, annotator: str) -> Path:
    return record.parent / f"{record.stem}.{annotator}"


def _score(reader: ChunkedSignal, reference: Reference, detector: str) -> Score:
    settings = {"detector": STAGES["detector"].module.Settings(algorithm=detector)}
    pipeline = Pipeline(reader.signal, settings, only=("filter", "detector"))
    events = pipeline.run(reader.chunks(round(_BLOCK_S * reader.signal.rate)))
    beats = np.array([(event.t, event.decided) for event in events if isinstance(event, Beat)]).reshape(-1, 2)
    return score(reference, beats[:, 0], beats[:, 1])
