"""The simulated patient: an endless signal, with the true time and origin of every beat."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, count
from operator import attrgetter

import numpy as np

from ..signal import Channel, Chunk, Floats, Samples, Signal
from . import companions
from . import ecg as drawing
from .rhythms import FIRST_BEAT_S, RHYTHMS, TOURS, Heartbeat, RhythmSegment, breath, plan
from .sounds import sound_beat

__all__ = ["COMPANIONS", "LAP_S", "RHYTHMS", "Heartbeat", "Patient"]

LAP_S = 120.0
"""The length of the tour."""

PAGE = 4096
"""Samples are drawn a page at a time, each from its own seed: block size and start change nothing."""

ECG_RATE, SOUND_RATE = 500.0, 2000.0
RATES, SOUND_RATES = (50, 48_000), (500, 48_000)
BPM = (20, 300)
SEGMENT_S = (2, 3600)
COMPANIONS = {
    "pulse": Channel("Pulse", "ppg", ""),
    "breathing": Channel("Breathing", "resp", ""),
    "eda": Channel("EDA", "other", "uS"),
}


def _within(what: str, value: float, limits: tuple[float, float]) -> None:
    if not limits[0] <= value <= limits[1]:
        raise ValueError(f"The simulated {what} must be from {limits[0]} to {limits[1]}, not {value:g}.")


class Patient:
    """An endless ECG, heart sounds, or both, with any of the channels in `COMPANIONS` `beside` them.

    `rhythm` is a name in `RHYTHMS`, or a tour of your own: pairs of a name and its seconds, which loop.
    `bpm` replaces each rhythm's own heart rate. `noise` scales the wander and hiss; 0 is a clean trace.
    """

    def __init__(
        self,
        rhythm: str | Sequence[tuple[str, float]] = "tour",
        rate: float | None = None,
        seed: int = 0,
        heart_sounds: str | None = None,
        ecg: bool = True,
        bpm: float | None = None,
        noise: float = 1.0,
        beside: Collection[str] = (),
    ) -> None:
        if heart_sounds not in (None, "normal", "murmur"):
            raise ValueError(f"Simulated heart sounds are normal or murmur, not {heart_sounds!r}.")
        if not COMPANIONS.keys() >= set(beside):
            raise ValueError(f"Beside the heart the simulated patient has: {', '.join(COMPANIONS)}.")
        if not (ecg or heart_sounds or beside):
            raise ValueError("The simulated patient needs an ECG, heart sounds or another channel.")
        if rate is None:
            rate = SOUND_RATE if heart_sounds else ECG_RATE
        _within("sampling rate", rate, SOUND_RATES if heart_sounds else RATES)
        _within("seed", seed, (0, 2**63))
        _within("noise", noise, (0, 100))
        if bpm is not None:
            _within("heart rate", bpm, BPM)
        self._tour = _tour(rhythm)
        self._starts = [0.0, *accumulate(seconds for _, seconds in self._tour)]
        self._seed, self._bpm, self._noise, self._murmur = seed, bpm, noise, heart_sounds == "murmur"
        self._phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 8)
        self._segment = lru_cache(maxsize=4)(self._plan_segment)
        self._page = lru_cache(maxsize=2)(self._draw_page)
        channels = [Channel("II")] * ecg + [Channel("PCG", "pcg", "")] * bool(heart_sounds)
        channels += [channel for name, channel in COMPANIONS.items() if name in beside]
        self.signal = Signal(float(rate), tuple(channels))

    def chunks(self, size: int, start: int = 0) -> Iterator[Chunk]:
        for first in count(start, size):
            yield Chunk(self.samples(first, first + size))

    def samples(self, start: int, stop: int) -> Samples:
        pages = range(start // PAGE, max(stop - 1, start) // PAGE + 1)
        return np.concatenate([self._page(p)[max(start - p * PAGE, 0) : stop - p * PAGE] for p in pages])

    def beats(self, until: float, since: float = 0.0) -> list[Heartbeat]:
        time = attrgetter("t")
        return [
            beat
            for *_, beats in self._segments(since - FIRST_BEAT_S, until)
            for beat in beats[bisect_left(beats, since, key=time) : bisect_left(beats, until, key=time)]
        ]

    def rhythm_at(self, t: float) -> str:
        return self._tour[self._segment_number(t) % len(self._tour)][0]

    def _segment_number(self, t: float) -> int:
        lap, within = divmod(max(t, 0), self._starts[-1])
        return int(lap) * len(self._tour) + bisect_right(self._starts, within) - 1

    def _segments(self, since: float, until: float) -> Iterator[RhythmSegment]:
        return map(self._segment, range(self._segment_number(since), self._segment_number(until) + 1))

    def _plan_segment(self, number: int) -> RhythmSegment:
        lap, place = divmod(number, len(self._tour))
        start, end = (lap * self._starts[-1] + offset for offset in self._starts[place : place + 2])
        random = np.random.default_rng([self._seed, 0, number])
        return plan(self._tour[place][0], start, end, self._bpm, random)

    def _draw_page(self, page: int) -> Samples:
        t = np.arange(page * PAGE, (page + 1) * PAGE) / self.signal.rate
        beats = [
            (beat, slice(*np.searchsorted(t, [beat.t - drawing.BEFORE_S, beat.t + drawing.AFTER_S])))
            for beat in self.beats(t[-1] + drawing.BEFORE_S, t[0] - drawing.AFTER_S)
        ]
        draw = {"ecg": self._draw_ecg, "pcg": self._draw_sounds}
        random = np.random.default_rng([self._seed, 1, page])
        columns = [draw[each.kind](t, beats, random) for each in self.signal.channels if each.kind in draw]
        for segment in self._segments(t[0], t[-1]):
            if segment.rhythm == "lead-off":
                for column in columns:
                    column[(segment.start <= t) & (t < segment.end)] = 0
        columns += [
            self._draw_companion(each.kind, t, random) for each in self.signal.channels[len(columns) :]
        ]
        return np.stack(columns, axis=1).astype(np.float32)

    def _draw_companion(self, kind: str, t: Floats, random: np.random.Generator) -> Floats:
        hiss = self._noise * 0.004 * random.standard_normal(len(t))
        if kind != "ppg":
            return hiss + (breath(t) if kind == "resp" else companions.draw_skin_conductance(t))
        for beat in self._beats_unseen_too(t[-1], t[0] - companions.PULSE_LASTS_S):
            reach = slice(*np.searchsorted(t, [beat.t, beat.t + companions.PULSE_LASTS_S]))
            hiss[reach] += companions.draw_pulse(t[reach], beat)
        return hiss

    def _beats_unseen_too(self, until: float, since: float) -> Iterator[Heartbeat]:
        """Where the electrodes show nothing, the heart goes on in sinus rhythm."""
        for rhythm, start, end, beats in self._segments(since - FIRST_BEAT_S, until):
            if rhythm in ("lead-off", "noise"):
                beats = plan("sinus", start, end, self._bpm, np.random.default_rng(self._seed)).beats
            yield from (beat for beat in beats if since <= beat.t < until)

    def _draw_ecg(
        self, t: Floats, beats: list[tuple[Heartbeat, slice]], random: np.random.Generator
    ) -> Floats:
        trace = self._noise * drawing.draw_noise(t, self._phases, random)
        for beat, reach in beats:
            trace[reach] += drawing.draw_beat(t[reach], beat)
        for segment in self._segments(t[0] - drawing.FADE_S, t[-1] + drawing.FADE_S):
            since_start = t - segment.start if segment.start else math.inf
            presence = np.clip(0.5 + np.minimum(since_start, segment.end - t) / (2 * drawing.FADE_S), 0, 1)
            trace += presence * drawing.draw_background(t, segment, self._phases, random)
        return trace

    def _draw_sounds(
        self, t: Floats, beats: list[tuple[Heartbeat, slice]], random: np.random.Generator
    ) -> Floats:
        sound = self._noise * 0.004 * random.standard_normal(len(t))
        for beat, reach in beats:
            sound[reach] += sound_beat(t[reach], beat, self._murmur, self.signal.rate)
        for segment in self._segments(t[0], t[-1]):
            if segment.rhythm == "noise":
                sound += ((segment.start <= t) & (t < segment.end)) * 0.2 * random.standard_normal(len(t))
        return np.clip(sound, -1, 1)


def _tour(rhythm: str | Sequence[tuple[str, float]]) -> Sequence[tuple[str, float]]:
    if isinstance(rhythm, str) and rhythm in TOURS:
        return TOURS[rhythm]
    segments = [(rhythm, LAP_S)] if isinstance(rhythm, str) else list(rhythm)
    if not segments:
        raise ValueError("A tour needs at least one rhythm.")
    for name, seconds in segments:
        if name not in RHYTHMS or name in ("tour", "loose-lead"):
            raise ValueError(f"There is no simulated rhythm {name!r}. Choose one of: {', '.join(RHYTHMS)}.")
        _within("rhythm's length in seconds", seconds, SEGMENT_S)
    return segments
