"""What a participant hears and sees: excerpts or trains of beats, as sound of one loudness and as traces."""

import io
import math
import wave
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...errors import CardiobusError
from ...formats.chunked_signal import ChunkedSignal
from ...heart.events import Event
from ...heart.signal import Samples
from ...sound.loudness import loudness
from ...sound.synth import RATE
from ...sound.synth.mixer import pcm16
from ..rendering import RenderSpan, events_for, render
from .excerpts import RecordExcerpt, ecg_of
from .plan import DisplacementTask, StudyPlan
from .trains import BeatTrain, BeatTrains

Part = RecordExcerpt | BeatTrain

LOUDNESS_LUFS = -28.0
"""Low enough for the peaks of a sparse tick."""

HIGHEST_PEAK = 0.99
PAUSE_S = 0.8
TRACE_RATE, TRACE_STEPS = 500, 1000
LEAST_RANGE_MV = 1.5
"""A smaller trace is not magnified, or asystole would look like fibrillation."""


class Stimuli:
    """The parts of a trial are equally long, and follow each other after `PAUSE_S`."""

    def __init__(self, plan: StudyPlan, folder: Path) -> None:
        self._plan, self._tunings = plan, plan.tunings()
        self._trains = BeatTrains(plan.displacement or DisplacementTask(), folder)
        self._events = lru_cache(maxsize=64)(self._find_events)
        self._steady = {name: self._render(BeatTrain(), name) for name in self._tunings}
        self._steady_lufs = {name: loudness(frames) for name, frames in self._steady.items()}
        for name, lufs in self._steady_lufs.items():
            if plan.loudness == "design" and lufs == -math.inf:
                raise CardiobusError(f'{name} is silent on steady beats. Set loudness = "excerpt".')

    def span(self, part: Part) -> RenderSpan:
        if isinstance(part, BeatTrain):
            return self._trains.span
        return RenderSpan(part.start, part.start + self._plan.excerpt_s)

    def sound(self, parts: Sequence[Part], design: str) -> bytes:
        """A WAV file, whose size and header say nothing of what it holds. Two trains share one gain."""
        sounds = [
            self._steady[design] if part == BeatTrain() else self._render(part, design) for part in parts
        ]
        if self._plan.loudness == "design":
            levels = [self._steady_lufs[design]] * len(sounds)
        elif isinstance(parts[0], BeatTrain):
            levels = [loudness(np.concatenate(sounds))] * len(sounds)
        else:
            levels = [loudness(each) for each in sounds]
        pause = np.zeros((round(PAUSE_S * RATE), 2), np.float32)
        pieces = [
            piece for each, lufs in zip(sounds, levels, strict=True) for piece in (pause, each * _gain(lufs))
        ]
        frames = np.concatenate(pieces[1:])
        return _wav(frames * min(1, HIGHEST_PEAK / (np.abs(frames).max() or 1)))

    def trace(self, part: Part) -> list[int]:
        """The ECG at `TRACE_RATE`, from 0 to `TRACE_STEPS`. Lost samples are a straight line."""
        reader, span = self._open(part), self.span(part)
        times, values = ecg_of(reader, span)
        known = np.isfinite(values)
        wanted = span.start + np.arange(round(span.heard_s * TRACE_RATE)) / TRACE_RATE
        values = np.interp(wanted, times[known], values[known]) if known.any() else np.zeros(len(wanted))
        in_mv = reader.signal.channels[reader.signal.columns("ecg")[0]].unit == "mV"
        height = max(np.ptp(values), LEAST_RANGE_MV * in_mv) or 1
        shares = 0.5 + (values - (values.min() + values.max()) / 2) / height
        return list(map(round, (TRACE_STEPS * shares).tolist()))

    def _open(self, part: Part) -> ChunkedSignal:
        return self._trains.open(part) if isinstance(part, BeatTrain) else part.open()

    def _find_events(self, part: Part) -> list[Event]:
        if isinstance(part, BeatTrain):
            return self._trains.events(part)
        return list(events_for(part.open(), self.span(part)))

    def _render(self, part: Part, design: str) -> Samples:
        return np.concatenate(list(render(self._events(part), self.span(part), self._tunings[design])))


def _gain(lufs: float) -> float:
    return 10 ** ((LOUDNESS_LUFS - lufs) / 20) if lufs > -math.inf else 1.0


def _wav(frames: Samples) -> bytes:
    with wave.open(file := io.BytesIO(), "wb") as writer:
        writer.setparams((2, 2, RATE, len(frames), "NONE", ""))
        writer.writeframes(pcm16(frames))
    return file.getvalue()
