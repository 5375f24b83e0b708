"""What a report shows, gathered in one pass over the events."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ...heart import events as e
from ...heart.beat_table import UNCLASSED
from ...heart.signal import Signal
from ...heart.summary import Summariser
from .excerpt import SECONDS

MAX_MARKERS = 200


class Findings:
    """The events from `start` to `end` seconds, as arrays of beats and lists of the rest."""

    def __init__(
        self,
        signal: Signal,
        events: Iterable[e.Event],
        start: float,
        end: float,
        confirmed: Collection[float] = (),
    ) -> None:
        self.signal, self.start, self.end = signal, start, end
        self._sounds = {"S1": array("d"), "S2": array("d")}
        self.unusable: list[list[float]] = []
        self.markers: list[e.Event] = []
        self.marker_count = 0
        self.verdicts: deque[e.Verdict] = deque(maxlen=200)
        summariser = Summariser(signal, confirmed)
        for event in summariser.watch(events):
            self._add(event)
        self.episodes = sorted(summariser.episodes, key=lambda episode: episode.t)
        self.summary, beats = summariser.summary(end - start, start), summariser.beats
        self.intervals, self.waves = beats.intervals(), beats.waves()
        self.times, self.rr = self.intervals.ends, self.intervals.lengths / 1000
        self.labels, self._leads = beats.labels(), beats.leads()

    def _add(self, event: e.Event) -> None:
        match event:
            case e.Quality(usable=False) | e.Gap() | e.Episode(label="noise"):
                self._add_unusable(event.t, event.end)
            case e.HeartSound():
                self._sounds[event.label].extend((event.t, event.end))
            case e.Verdict():
                self.verdicts.append(event)
            case e.Marker() | e.Swap() | e.Fault():
                self.marker_count += 1
                if len(self.markers) < MAX_MARKERS:
                    self.markers.append(event)

    def _add_unusable(self, t: float, end: float) -> None:
        """The spans stay sorted and apart. An episode of noise comes late, and may lie over several."""
        first = bisect_left(self.unusable, t, key=lambda span: span[1])
        stop = bisect_right(self.unusable, end, key=lambda span: span[0])
        edges = [t, end, *(edge for span in self.unusable[first:stop] for edge in span)]
        self.unusable[first:stop] = [[max(min(edges), self.start), min(max(edges), self.end)]]

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def is_one_strip(self) -> bool:
        return self.duration <= SECONDS + 0.5

    @property
    def has_ecg(self) -> bool:
        return bool(self.signal.columns("ecg"))

    @property
    def beating(self) -> bool:
        return self.summary["mean_hr_bpm"] is not None

    @property
    def classified(self) -> bool:
        return any(self.summary["classes"].values())

    def usable_share(self, start: float, end: float) -> float:
        lost = sum(max(0, min(stop, end) - max(t, start)) for t, stop in self.unusable)
        return max(0.0, 1 - lost / (end - start)) if end > start else 0.0

    def share_of(self, label: str) -> float:
        """The share of the usable time that episodes of one kind take."""
        usable_s = self.duration * self.usable_share(self.start, self.end)
        return float(min(self.summary["episode_seconds"].get(label, 0) / usable_s, 1)) if usable_s else 0.0

    def between(self, start: float, end: float) -> list[e.Event]:
        """The beats, classes and heart sounds of a stretch."""
        found: list[e.Event] = []
        for beat in range(*self.times.searchsorted([start, end])):
            t, rr = float(self.times[beat]), float(self.rr[beat])
            found.append(
                e.Beat(t=t, decided=t, rr=None if math.isnan(rr) else rr, lead=int(self._leads[beat]))
            )
            label: Any = str(self.labels[beat])
            if label != UNCLASSED:
                found.append(e.BeatClass(t=t, decided=t, label=label))
        for label, edges in self._sounds.items():
            found += [
                e.HeartSound(t=t, end=stop, decided=stop, label=label)
                for t, stop in np.reshape(edges, (-1, 2)).tolist()
                if start <= t and stop <= end
            ]
        return sorted(found, key=lambda event: event.t)
