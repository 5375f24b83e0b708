"""The trains of steady beats in which a listener looks for a displaced one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...errors import CardiobusError
from ...formats.chunked_signal import ChunkedSignal
from ...formats.opening import Record
from ...heart.events import Beat, BeatClass, Event, Forecast
from ...heart.signal import Floats
from ..in_memory import open_in_memory
from ..rendering import RenderSpan, events_for
from .excerpts import ecg_of, require_ecg, stretches_of
from .plan import DisplacementTask
from .staircase import HIGHEST_SHARE

TRAIN_BEATS, DISPLACEABLE = 7, (2, 3, 4)
"""Of a train's beats, counted from 0, one of these is displaced."""

TRAIN_RATE, LEAD_IN_BEATS, FIRST_BEAT_S = 1000.0, 24, 0.4
OFFSETS_S = np.arange(-0.3, 0.5, 1 / TRAIN_RATE)
SHORTEST_RECORD_S, LONGEST_RECORD_S = 5.0, 30.0
MOST_ERROR_S = 0.06


class BeatTrain(NamedTuple):
    """Steady beats, of which number `beat` comes `ms` late, or early if that is negative."""

    beat: int = 0
    ms: float = 0.0


class BeatTrains:
    """Makes trains from the median normal beat of a record, so that they differ in nothing but timing."""

    def __init__(self, task: DisplacementTask, folder: Path) -> None:
        self.interval = 60 / task.bpm
        start = LEAD_IN_BEATS * self.interval
        self.span = RenderSpan(start, start + FIRST_BEAT_S + (TRAIN_BEATS - 0.3) * self.interval)
        first, reader, end = next(stretches_of(task.record, folder, SHORTEST_RECORD_S))
        require_ecg(first, reader)
        self._channel = reader.signal.channels[reader.signal.columns("ecg")[0]]
        stretch = RenderSpan(first.start, min(end, first.start + LONGEST_RECORD_S))
        self._beat = _median_beat(first.name, reader, stretch)
        # A beat that the detector would lose must stop the study now, and not a participant.
        self.events(BeatTrain(DISPLACEABLE[0], -1000 * HIGHEST_SHARE * self.interval))

    def open(self, train: BeatTrain) -> ChunkedSignal:
        """The train lies in `span`, with steady beats before and after it."""
        peaks = self._peaks(train)
        times = np.arange(0, peaks[-1] + FIRST_BEAT_S, 1 / TRAIN_RATE)
        values = np.zeros(len(times))
        for peak in peaks:
            near = slice(*times.searchsorted(peak + OFFSETS_S[[0, -1]]))
            values[near] += np.interp(times[near] - peak, OFFSETS_S, self._beat)
        record = Record(values[:, None].astype(np.float32), TRAIN_RATE, (self._channel,), [])
        return open_in_memory(record, None, None, None)

    def events(self, train: BeatTrain) -> list[Event]:
        """What the stages find, with each beat at its exact time: the detector's error must not be heard."""
        events, peaks = list(events_for(self.open(train), self.span)), self._peaks(train)
        found = [event.t for event in events if type(event) is Beat and event.t > self.span.start]
        wanted = peaks[LEAD_IN_BEATS:][:TRAIN_BEATS].tolist()
        exact = dict(zip(found, wanted, strict=False))
        if len(exact) < TRAIN_BEATS or any(abs(t - peak) > MOST_ERROR_S for t, peak in exact.items()):
            raise CardiobusError(
                "The beats of [displacement] are not all found. Give another `record` or `bpm`."
            )
        return [_moved(event, exact[event.t]) if event.t in exact else event for event in events]

    def _peaks(self, train: BeatTrain) -> Floats:
        peaks = FIRST_BEAT_S + self.interval * np.arange(LEAD_IN_BEATS + TRAIN_BEATS + 2.0)
        peaks[LEAD_IN_BEATS + train.beat] += train.ms / 1000
        return peaks


def _moved(event: Event, t: float) -> Event:
    if isinstance(event, Forecast):
        return replace(event, t=t, next=event.next + t - event.t)
    return replace(event, t=t)


def _median_beat(name: str, reader: ChunkedSignal, span: RenderSpan) -> Floats:
    """At `OFFSETS_S` from the R peak, and faded out at both ends."""
    trace = ecg_of(reader, span)
    peaks = [event.t for event in events_for(reader, span) if type(event) is BeatClass and event.label == "N"]
    beats = [np.interp(t + OFFSETS_S, *trace, np.nan, np.nan) for t in peaks]
    whole = [beat - np.median(beat) for beat in beats if np.isfinite(beat).all()]
    if len(whole) < 3:
        raise CardiobusError(f"{name} has too few normal beats there. Give another `start`.")
    return np.asarray(np.median(whole, axis=0) * np.minimum(10 * np.hanning(len(OFFSETS_S)), 1))
