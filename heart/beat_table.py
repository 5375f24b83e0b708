"""The beats of a signal as columns, gathered from its events. It keeps about 60 bytes for each beat."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Collection
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .events import Beat, BeatClass, Event, Waves
from .hrv.normal import NORMAL, REASONS, UNUSABLE, NormalIntervals
from .signal import Floats

WAVE_EDGES = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")
WAVE_MEASURES = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_level", "r_amplitude")
UNCLASSED = "?"
_edges_of, _measures_of = attrgetter(*WAVE_EDGES), attrgetter(*WAVE_MEASURES)


class JudgedIntervals(NamedTuple):
    """For each beat its time, the interval that it ends in ms (NaN if none), and that interval's status."""

    ends: Floats
    lengths: Floats
    status: NDArray[np.uint8]

    def between(self, start: float, end: float) -> "JudgedIntervals":
        """Those that end from `start` to before `end`."""
        rows = slice(*self.ends.searchsorted([start, end]))
        return JudgedIntervals(self.ends[rows], self.lengths[rows], self.status[rows])

    def normal(self) -> tuple[Floats, Floats]:
        """The ends and lengths of the normal intervals."""
        return self.ends[self.status == NORMAL], self.lengths[self.status == NORMAL]

    def usable(self) -> tuple[Floats, Floats]:
        """The ends and lengths of all intervals that lie in usable signal."""
        return self.ends[self.status != UNUSABLE], self.lengths[self.status != UNUSABLE]

    def left_out(self, duration_s: float) -> dict[str, Any]:
        """How many usable intervals are not normal, and why; and how much of the time the rest cover."""
        counts = np.bincount(self.status, minlength=len(REASONS)).tolist()
        usable, covered_s = len(self.status) - counts[UNUSABLE], float(self.normal()[1].sum()) / 1000
        return {
            "intervals": usable - counts[NORMAL],
            "percent": round(100 * (1 - counts[NORMAL] / usable), 2) if usable else None,
            "reasons": {REASONS[i]: count for i, count in enumerate(counts) if i not in (NORMAL, UNUSABLE)},
            "coverage_percent": round(min(100 * covered_s / duration_s, 100.0), 2) if duration_s else 0.0,
        }


class BeatTable:
    """Takes events in their order. `confirmed` are the times of beats that a person has called normal."""

    def __init__(self, has_ecg: bool, confirmed: Collection[float] = ()) -> None:
        self.has_ecg, self._confirmed = has_ecg, confirmed
        self._times, self._rr, self._leads, self._labels = array("d"), array("d"), array("H"), bytearray()
        self._wave_rows, self._waves = array("I"), array("f")
        self._judged: JudgedIntervals | None = None

    def __len__(self) -> int:
        return len(self._times)

    def add(self, event: Event) -> None:
        if type(event) is Beat:
            self._times.append(event.t)
            self._rr.append(event.rr or math.nan)
            self._leads.append(event.lead)
            self._labels.append(ord(UNCLASSED))
            self._judged = None
        elif type(event) is BeatClass and (row := self._row(event.t)) is not None:
            self._labels[row], self._judged = ord(event.label), None
        elif type(event) is Waves and (row := self._row(event.t)) is not None:
            # Single precision holds an edge only as an offset from its beat.
            self._wave_rows.append(row)
            self._waves.extend([math.nan if t is None else t - event.t for t in _edges_of(event)])
            self._waves.extend([math.nan if value is None else value for value in _measures_of(event)])

    def _row(self, t: float) -> int | None:
        row = bisect_left(self._times, t)
        return row if row < len(self._times) and self._times[row] == t else None

    def times(self, first: int = 0) -> Floats:
        return np.array(self._times[first:])

    def leads(self, first: int = 0) -> NDArray[np.int64]:
        return np.array(self._leads[first:], np.int64)

    def labels(self) -> NDArray[np.str_]:
        return np.frombuffer(bytes(self._labels), "S1").astype("U1")

    def waves(self) -> dict[str, Floats]:
        """A column for each edge, in seconds of the signal, and for each measure. NaN where not found."""
        names = (*WAVE_EDGES, *WAVE_MEASURES)
        columns = np.full((len(names), len(self)), math.nan)
        columns[:, np.array(self._wave_rows, int)] = np.array(self._waves).reshape(-1, len(names)).T
        columns[: len(WAVE_EDGES)] += self.times()
        return dict(zip(names, columns, strict=True))

    def intervals(self) -> JudgedIntervals:
        if self._judged is None:
            judge, status = NormalIntervals(self.has_ecg), bytearray()
            for t, rr, label in zip(self._times, self._rr, self._labels.decode(), strict=True):
                known = None if label == UNCLASSED else label
                for judged in judge.push(t, rr if rr == rr else None, known, t in self._confirmed):
                    status.append(judged[2])
            status.extend(judged[2] for judged in judge.flush())
            self._judged = JudgedIntervals(
                self.times(), 1000 * np.array(self._rr), np.array(status, np.uint8)
            )
        return self._judged
