"""Scoring detectors against annotations, through the same stages as `analyze`, or bare."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal
from ..formats.opening import expand, open_signal
from ..formats.reference_beats import read_reference
from ..heart.detectors.checked import CheckedDetector
from ..heart.detectors.contract import FLUSH_S, DetectorError
from ..heart.detectors.scoring import Score, score
from ..heart.detectors.whole_array import is_whole_array, peaks_of
from ..heart.events import Beat
from ..heart.filters.band import StandardFilter, lag
from ..heart.signal import Floats
from ..runtime import plugins
from ..runtime.plugins.algorithms import algorithm
from ..runtime.plugins.loading import COMMAND
from ..runtime.service_table import STAGES
from .pipeline import Pipeline
from .stage_setup import StageSetup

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


def evaluate(
    record: Path,
    detectors: Sequence[str],
    channel: str | None,
    annotator: str,
    setup: StageSetup | None = None,
    bare: bool = False,
) -> list[Score]:
    """One score for each detector."""
    reader = open_signal(record, channel, kind="ecg")
    reference = read_reference(_annotations(record, annotator), reader.signal.rate)
    setup = StageSetup() if setup is None else setup
    setup.enter()
    targets = [setup.plugins.get(name, name) for name in detectors]
    found = (_bare_beats(reader, each) if bare else _stage_beats(reader, each, setup) for each in targets)
    return [score(reference, beats[:, 0], beats[:, 1]) for beats in found]


def _annotations(record: Path, annotator: str) -> Path:
    return record.parent / f"{record.stem}.{annotator}"


def _stage_beats(reader: ChunkedSignal, detector: str, setup: StageSetup) -> Floats:
    """A row for each beat: its time, and when it was decided."""
    settings = setup.settings() | {"detector": STAGES["detector"].module.Settings(algorithm=detector)}
    pipeline = Pipeline(reader.signal, settings, only=("filter", "detector"))
    events = pipeline.run(reader.chunks(round(_BLOCK_S * reader.signal.rate)))
    return np.array([(event.t, event.decided) for event in events if isinstance(event, Beat)]).reshape(-1, 2)


def _bare_beats(reader: ChunkedSignal, detector: str) -> Floats:
    """Of the first lead, with no quality gate. A function gets the whole record at once, unfiltered."""
    rate, lead = reader.signal.rate, reader.signal.columns("ecg")[:1]
    blocks = (chunk.samples[:, lead] for chunk in reader.chunks(round(_BLOCK_S * rate)))
    built_in = STAGES["detector"].module.ALGORITHMS
    target = plugins.resolve("detector", detector, built_in)
    if not target.startswith(COMMAND) and is_whole_array(function := plugins.load("detector", target, {})):
        samples = np.nan_to_num(np.concatenate(list(blocks))[:, 0].astype(float))
        try:
            peaks = peaks_of(function, samples, rate)
        except DetectorError as error:
            raise CardiobusError(str(error)) from error
        return np.column_stack([peaks / rate, np.full(len(peaks), (len(samples) - 1) / rate)])
    try:
        cleaner, finder = (
            StandardFilter(rate),
            CheckedDetector(rate, algorithm("detector", detector, built_in)),
        )
        beats = [finder.push(cleaner.push(block)[:, 0]) for block in blocks]
        beats.append(finder.push(np.full(round(FLUSH_S * rate), np.nan, np.float32)))
    except DetectorError as error:
        raise CardiobusError(str(error)) from error
    return np.concatenate([each / rate - (lag(rate), 0) for each in beats])
