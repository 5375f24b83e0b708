"""What a report shows, gathered in one pass over the events. It keeps about 40 bytes for each beat."""

import math
from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...heart import events as e
from ...heart.signal import Floats, Signal
from ...heart.summary import Summariser

MAX_MARKERS = 200
WAVE_MEASURES = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


class Findings:
    """The events from `start` to `end` seconds, as arrays of beats and lists of the rest."""

    def __init__(self, signal: Signal, events: Iterable[e.Event], start: float, end: float) -> None:
        self.signal, self.start, self.end = signal, start, end
        self._times, self._rr, self._leads, self._labels = array("d"), array("f"), array("H"), bytearray()
        self._sounds = {"S1": array("d"), "S2": array("d")}
        self.unusable: list[list[float]] = []
        self.waves = {name: array("f") for name in WAVE_MEASURES}
        self.windows: list[e.Hrv] = []
        self.markers: list[e.Event] = []
        self.marker_count = 0
        self.verdicts: deque[e.Verdict] = deque(maxlen=200)
        summariser = Summariser(signal)
        for event in summariser.watch(events):
            self._add(event)
        self.episodes = sorted(summariser.episodes, key=lambda episode: episode.t)
        self.summary = summariser.summary(end - start)
        self.times: Floats = np.asarray(self._times)
        self.rr: Floats = np.asarray(self._rr, float)
        self.labels = np.frombuffer(self._labels, "S1")

    def _add(self, event: e.Event) -> None:
        match event:
            case e.Beat():
                self._times.append(event.t)
                self._rr.append(event.rr or math.nan)
                self._leads.append(event.lead)
                self._labels += b"?"
            case e.BeatClass():
                beat = bisect_left(self._times, event.t)
                if beat < len(self._times) and self._times[beat] == event.t:
                    self._labels[beat] = ord(event.label)
            case e.Quality(usable=False) | e.Gap():
                self._add_unusable(event.t, event.end)
            case e.Waves():
                for name, values in self.waves.items():
                    if (value := getattr(event, name)) is not None:
                        values.append(value)
            case e.Hrv(window_s=300, beats="normal"):
                if not self.windows or event.t >= self.windows[-1].end:
                    self.windows.append(event)
            case e.HeartSound():
                self._sounds[event.label].extend((event.t, event.end))
            case e.Verdict():
                self.verdicts.append(event)
            case e.Marker() | e.Swap() | e.Fault():
                self.marker_count += 1
                if len(self.markers) < MAX_MARKERS:
                    self.markers.append(event)

    def _add_unusable(self, t: float, end: float) -> None:
        while self.unusable and t <= self.unusable[-1][1] and end >= self.unusable[-1][0]:
            before = self.unusable.pop()
            t, end = min(t, before[0]), max(end, before[1])
        self.unusable.append([max(t, self.start), min(end, self.end)])

    @property
    def beating(self) -> bool:
        return self.summary["mean_hr_bpm"] is not None

    @property
    def classified(self) -> bool:
        return any(self.summary["classes"].values())

    @property
    def usable_share(self) -> float:
        lost = sum(max(0, end - t) for t, end in self.unusable)
        return max(0.0, 1 - lost / (self.end - self.start)) if self.end > self.start else 0.0

    def between(self, start: float, end: float) -> list[e.Event]:
        """The beats, classes and heart sounds of a stretch."""
        found: list[e.Event] = []
        for beat in range(bisect_left(self._times, start), bisect_left(self._times, end)):
            t, rr = self._times[beat], self._rr[beat]
            found.append(e.Beat(t=t, decided=t, rr=None if math.isnan(rr) else rr, lead=self._leads[beat]))
            label: Any = chr(self._labels[beat])
            if label != "?":
                found.append(e.BeatClass(t=t, decided=t, label=label))
        for label, edges in self._sounds.items():
            found += [
                e.HeartSound(t=t, end=stop, decided=stop, label=label)
                for t, stop in zip(edges[::2], edges[1::2], strict=True)
                if start <= t and stop <= end
            ]
        return sorted(found, key=lambda event: event.t)
