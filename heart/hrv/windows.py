"""From a stream of beats to `Hrv` events: of all beats as they come, and of normal ones once classed."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Literal

import numpy as np

from ..events import Beat, BeatClass, Event, Gap, Hrv
from .normal import NORMAL, Judged, NormalIntervals
from .spectrum import band_power, bands, scaled_spectrum
from .surprisal import surprise
from .time_domain import time_domain

SHORT_S = 10
SLIDING_S = {60: 10, 300: 30}
"""The length of each sliding window, and the hop from one to the next."""

TIMEOUT_S = 4.0
"""A window is closed by the first beat after it, or this long after its end if none comes."""

CLASS_TIMEOUT_S = 8.0
"""The same for normal beats, whose classes come later."""

NEARLY_FULL_S = 2.0
"""A signal that ends this close to a window's end completes it: a take of five minutes lacks a last beat."""

MOST_UNCLASSED = 256


class HrvWindows:
    """Windows end at multiples of ten seconds. An interval belongs to those in which it ends."""

    def __init__(self, beats: Literal["all", "normal"] = "all", time_scale: int = 1) -> None:
        self.beats, self.time_scale = beats, time_scale
        self.whole_since = self.last_beat = 0.0
        self.end = math.inf
        self.rows = np.empty((3, 0))
        """The intervals' ends, their lengths in ms, and whether they count."""
        self.fresh: list[float] = []

    @property
    def deadline(self) -> float:
        """When `cut_short` is due, unless a beat comes first."""
        return self.end + TIMEOUT_S

    def push(self, beat: Beat, counts: bool = True) -> list[Hrv]:
        t, rr = beat.t, beat.rr
        events = []
        if t >= self.end:
            unbroken = rr and t - self.last_beat < TIMEOUT_S
            events = self._close(beat.decided) if unbroken else self.cut_short(beat.decided)
        if rr:
            if not self.fresh:
                self.end = (t // SHORT_S + 1) * SHORT_S
            self.fresh += (t, 1000 * rr, counts)
        self.last_beat = t
        return events

    def interrupt(self, gap: Gap) -> list[Hrv]:
        """No window reaches across a gap."""
        events = self.cut_short(gap.decided)
        self.rows = self.rows[:, :0]
        self.whole_since = gap.end
        return events

    def cut_short(self, now: float) -> list[Hrv]:
        """The beats have stopped: the open window ends with the last of them."""
        if not self.fresh:
            return []
        end = self._store()
        return self._measure(SHORT_S, max(end - SHORT_S, self.whole_since), self.last_beat, now)

    def finish(self, now: float) -> list[Hrv]:
        """The signal is over."""
        nearly_full = now >= self.end - NEARLY_FULL_S and self.last_beat > self.end - TIMEOUT_S
        return self._close(now) if nearly_full else self.cut_short(now)

    def _close(self, now: float) -> list[Hrv]:
        end = self._store()
        events = self._measure(SHORT_S, max(end - SHORT_S, self.whole_since), min(end, now), now)
        for length, hop in SLIDING_S.items():
            if end % hop == 0 and end - length >= self.whole_since:
                events += self._measure(length, end - length, min(end, now), now)
        return events

    def _store(self) -> float:
        end, self.end = self.end, math.inf
        kept = self.rows[:, self.rows[0].searchsorted(end - max(SLIDING_S)) :]
        self.rows = np.concatenate([kept, np.array(self.fresh).reshape(-1, 3).T], axis=1)
        self.fresh = []
        return end

    def _measure(self, length: int, start: float, end: float, now: float) -> list[Hrv]:
        rows = self.rows[:, self.rows[0].searchsorted(start) :]
        if rows.shape[1] < 2:
            return []
        counted = rows[2].nonzero()[0]
        ends, lengths = rows[0].take(counted), rows[1].take(counted)
        lf = hf = math.nan
        if length > SHORT_S:
            width, powers = scaled_spectrum(ends, lengths, self.time_scale)
            lf, hf = (band_power(width, powers, bands(self.time_scale)[name]) for name in ("lf", "hf"))
        values = [v if v == v else None for v in (*time_domain(ends, lengths), lf, hf)]
        mean, sdnn, rmssd, pnn50, sd1, sd2, lf_ms2, hf_ms2 = values
        bits, cdf = (None, None) if rmssd is None else surprise(rmssd)
        return [
            Hrv(
                t=start, end=end, decided=now, window_s=length, beats=self.beats, intervals=len(ends),
                left_out=rows.shape[1] - len(ends), mean_hr_bpm=mean and 60_000 / mean, rmssd_ms=rmssd,
                sdnn_ms=sdnn, pnn50=pnn50, sd1_ms=sd1, sd2_ms=sd2, lf_ms2=lf_ms2, hf_ms2=hf_ms2,
                surprisal_bits=bits, cdf=cdf,
            )
        ]  # fmt: skip


class NormalWindows:
    """The windows of normal intervals, from beats, their classes and gaps."""

    def __init__(self, rate: float, has_ecg: bool, time_scale: int = 1) -> None:
        self.rate = rate
        self.judge, self.windows = NormalIntervals(has_ecg), HrvWindows("normal", time_scale)
        self.unclassed: deque[Beat] = deque(maxlen=MOST_UNCLASSED)
        self.gap: tuple[float, float] | None = None
        """A gap waits here until the beats before it have been judged."""
        self.due: int | None = None
        """The sample at which the open window is closed, if no class comes first."""
        self.stop: int | None = None

    def push(self, start: int, stop: int, events: Iterable[Event]) -> list[Hrv]:
        """Take in the events of samples `start` to `stop`, in the order in which they were decided."""
        if self.stop is None:
            self.windows.whole_since = start / self.rate
        self.stop = stop
        found: list[Hrv] = []
        for event in sorted((e for e in events if type(e) in (Beat, BeatClass, Gap)), key=_decided):
            if self.due is not None and round(event.decided * self.rate) > self.due:
                found += self._time_out(self.due / self.rate)
            if type(event) is Beat:
                self.unclassed.append(event)
            elif type(event) is BeatClass:
                found += self._add_class(event)
            elif type(event) is Gap:
                self.gap = (self.gap[0] if self.gap else event.t, event.end)
        return (
            found + self._time_out(self.due / self.rate)
            if self.due is not None and self.due < stop
            else found
        )

    def finish(self, events: Iterable[Event]) -> list[Hrv]:
        """The signal is over, and `events` hold the last classes."""
        if self.stop is None:
            return []
        found, now = self.push(self.stop, self.stop, events), max(self.stop - 1, 0) / self.rate
        return found + self._add(self.judge.flush(), now) + self.windows.finish(now)

    def _add_class(self, named: BeatClass) -> list[Hrv]:
        judged = []
        while self.unclassed and self.unclassed[0].t <= named.t:
            beat = self.unclassed.popleft()
            judged += self.judge.push(beat.t, beat.rr, named.label if beat.t == named.t else None)
        due = max((named.t // SHORT_S + 1) * SHORT_S + CLASS_TIMEOUT_S, named.decided)
        self.due = round(due * self.rate)
        return self._add(judged, named.decided)

    def _add(self, judged: list[Judged], now: float) -> list[Hrv]:
        found = []
        for t, rr, status in judged:
            if self.gap and t > self.gap[0]:
                found += self.windows.interrupt(Gap(t=self.gap[0], end=self.gap[1], decided=now))
                self.gap = None
            found += self.windows.push(Beat(t=t, decided=now, rr=rr if rr == rr else None), status == NORMAL)
        return found

    def _time_out(self, now: float) -> list[Hrv]:
        self.due = None
        return self._add(self.judge.flush(), now) + self.windows.cut_short(now)


def _decided(event: Event) -> float:
    return event.decided
