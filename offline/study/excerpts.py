"""The excerpts of labelled records that a study draws from."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import CardiobusError
from ...formats.chunked_signal import ChunkedSignal
from ...formats.opening import expand, open_signal
from ...formats.readers.simulated import is_spec
from ...heart.signal import Floats
from ..rendering import RenderSpan
from .plan import StudyPlan, StudyRecord

SIMULATED_FROM_S = 30.0
"""By default the simulator's excerpts begin here, when the forecast and the rhythm are known."""

TOLERANCE = 1e-3
"""A record that is a few samples short of an excerpt still gives one."""


class RecordExcerpt(NamedTuple):
    """`name` is the record's in the results: its path from the study's folder."""

    name: str
    path: str
    record: StudyRecord
    start: float

    def open(self) -> ChunkedSignal:
        return open_signal(self.path, self.record.channel, self.record.rate)


def excerpts_by_label(plan: StudyPlan, folder: Path) -> dict[str, list[RecordExcerpt]]:
    """Each labelled stretch, cut into excerpts that do not overlap."""
    pools: dict[str, list[RecordExcerpt]] = {label: [] for label in plan.labels}
    for record in plan.rhythm:
        for first, reader, end in stretches_of(record, folder, plan.excerpt_s):
            if set(plan.conditions) != {"sound"} or reader.signal.kind == "other":
                require_ecg(first, reader)
            count = math.floor((end - first.start) / plan.excerpt_s + TOLERANCE)
            pools[record.label] += [
                first._replace(start=first.start + i * plan.excerpt_s) for i in range(count)
            ]
    return pools


def stretches_of(
    record: StudyRecord, folder: Path, shortest_s: float
) -> Iterator[tuple[RecordExcerpt, ChunkedSignal, float]]:
    """For each file of a record: its first excerpt, its reader, and the stretch's end."""
    simulated = is_spec(record.input)
    start = SIMULATED_FROM_S * simulated if record.start is None else record.start
    given = record.input if simulated else str(folder / Path(record.input).expanduser())
    for path in expand(given):
        name = record.input if path == given else str(Path(record.input, Path(path).name))
        first = RecordExcerpt(name, path, record, start)
        reader = first.open()
        if not simulated and start >= reader.duration:
            raise CardiobusError(
                f"{name} is {reader.duration:g} s long, and the start is {start:g} s. Give an earlier one."
            )
        end = reader.duration if record.end is None else record.end
        end = end if simulated else min(end, reader.duration)
        if end - start < shortest_s * (1 - TOLERANCE):
            raise CardiobusError(
                f"{name}: {start:g} to {end:g} s holds no excerpt of {shortest_s:g} s. Give a longer stretch."
            )
        yield first, reader, end


def require_ecg(excerpt: RecordExcerpt, reader: ChunkedSignal) -> None:
    if not reader.signal.columns("ecg"):
        raise CardiobusError(f"{excerpt.name} has no ECG, which this study needs. Give its `channel`.")


def ecg_of(reader: ChunkedSignal, span: RenderSpan) -> tuple[Floats, Floats]:
    """The times and values of the first lead."""
    rate, column = reader.signal.rate, reader.signal.columns("ecg")[0]
    first, stop = int(span.start * rate), math.ceil(span.end * rate)
    values = np.concatenate([chunk.samples[:, column] for chunk in reader.chunks(stop - first, first, stop)])
    return (first + np.arange(len(values))) / rate, values.astype(float)
