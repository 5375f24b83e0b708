"""From a stream of beats to `Hrv` events."""

import math
from typing import Literal

import numpy as np

from ..events import Beat, Gap, Hrv
from .measures import measure, surprise
from .normal import NormalIntervals

SHORT_S = 10
SLIDING_S = {60: 10, 300: 30}
"""The length of each sliding window, and the hop from one to the next."""

TIMEOUT_S = 4.0
"""A window is closed by the first beat after it, or this long after its end if none comes."""

_KINDS: tuple[Literal["all", "normal"], ...] = ("all", "normal")


class HrvWindows:
    """Windows end at multiples of ten seconds. An interval belongs to those in which it ends."""

    def __init__(self, start: float = 0.0) -> None:
        self.whole_since = start
        self.end = math.inf
        self.last_beat = start
        self.normal = NormalIntervals()
        self.rows = np.empty((0, 3))
        self.fresh: list[float] = []

    @property
    def deadline(self) -> float:
        """When `cut_short` is due, unless a beat comes first."""
        return self.end + TIMEOUT_S

    def push(self, beat: Beat) -> list[Hrv]:
        t, rr = beat.t, beat.rr
        events = []
        if t >= self.end:
            unbroken = rr and t - self.last_beat < TIMEOUT_S
            events = self._close(beat.decided) if unbroken else self.cut_short(beat.decided)
        if rr:
            if not self.fresh:
                self.end = (t // SHORT_S + 1) * SHORT_S
            self.fresh += (t, rr, self.normal.is_normal(rr))
        self.last_beat = t
        return events

    def interrupt(self, gap: Gap) -> list[Hrv]:
        """No window reaches across a gap."""
        events = self.cut_short(gap.decided)
        self.rows = self.rows[:0]
        self.whole_since = gap.end
        return events

    def cut_short(self, now: float) -> list[Hrv]:
        """The beats have stopped: the open window ends with the last of them."""
        if not self.fresh:
            return []
        end = self._store()
        return self._measure(SHORT_S, max(end - SHORT_S, self.whole_since), self.last_beat, now)

    def _close(self, now: float) -> list[Hrv]:
        end = self._store()
        events = self._measure(SHORT_S, max(end - SHORT_S, self.whole_since), end, now)
        for length, hop in SLIDING_S.items():
            if end % hop == 0 and end - length >= self.whole_since:
                events += self._measure(length, end - length, end, now)
        return events

    def _store(self) -> float:
        end, self.end = self.end, math.inf
        kept = self.rows[self.rows[:, 0].searchsorted(end - max(SLIDING_S)) :]
        self.rows = np.concatenate([kept, np.array(self.fresh).reshape(-1, 3)])
        self.fresh = []
        return end

    def _measure(self, length: int, start: float, end: float, now: float) -> list[Hrv]:
        events = []
        for kind in _KINDS:
            count, values = measure(self.rows, start, kind == "normal")
            if count < 2 and kind == "all":
                break
            rate, rmssd, sdnn, pnn50, sd1, sd2, lf, hf = [v if v == v else None for v in values]
            bits, cdf = (None, None) if rmssd is None else surprise(rmssd)
            events.append(
                Hrv(
                    t=start, end=end, decided=now, window_s=length, beats=kind, intervals=count,
                    mean_hr_bpm=rate, rmssd_ms=rmssd, sdnn_ms=sdnn, pnn50=pnn50, sd1_ms=sd1, sd2_ms=sd2,
                    lf_ms2=lf, hf_ms2=hf, surprisal_bits=bits, cdf=cdf,
                )
            )  # fmt: skip
        return events
