"""Sample indices and gaps for what a device delivers. The clock is an argument, never read here."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..heart.events import Battery, Event, Interval
from ..heart.signal import Chunk, Samples, Signal

JITTER_S = 0.05
"""Samples that come this much later than a burst explains were either held up, or follow a loss."""
SETTLE_S = 0.3
"""If this much more signal comes without catching up, it was a loss."""
PATIENCE_S = 1.0
"""How far behind the clock silence is written down as lost, so that late samples still find room."""
DRIFT = 0.1
"""How much slower than its nominal rate a device may run."""


class Timeline:
    """Contiguous rows from `position` on, where row `position` was due at the time `due`."""

    def __init__(self, signal: Signal, burst_s: float, position: int, due: float) -> None:
        self.rate = signal.rate
        self.width = len(signal.channels)
        self.burst_s = burst_s
        self.position = position
        self.origin = due - position / self.rate
        self._events: list[Event] = []

    def battery(self, percent: float) -> None:
        t = self.position / self.rate
        self._events.append(Battery(t=t, decided=t, percent=percent))

    def advance(self, now: float) -> Iterator[Chunk]:
        """Everything that is settled by `now`, in chunks of at most a second."""
        raise NotImplementedError

    def _index(self, time: float) -> int:
        return round((time - self.origin) * self.rate)

    def _fill(self, until: int) -> Iterator[Chunk]:
        while self.position < until:
            rows = min(until - self.position, math.ceil(self.rate))
            yield self._chunk(np.full((rows, self.width), np.nan, np.float32))

    def _chunk(self, samples: Samples) -> Chunk:
        self.position += len(samples)
        end = self.position / self.rate
        events = sorted((e for e in self._events if e.decided < end), key=lambda e: e.decided)
        self._events = [e for e in self._events if e.decided >= end]
        return Chunk(samples, events)


class SampleTimeline(Timeline):
    """Counts samples, and uses the clock only to notice and measure what the device cannot know it lost."""

    def __init__(self, signal: Signal, burst_s: float, position: int, due: float) -> None:
        super().__init__(signal, burst_s, position, due)
        self._next: int | None = None  # Where the device's next sample belongs; None after a loss.
        self._end = position  # One past the last sample that has a place.
        self._placed: list[tuple[int, Samples]] = []
        self._late: list[tuple[int, Samples]] = []
        self._least_lag, self._least_lag_at = 0.0, 0
        self._last_arrival = due

    def lose(self) -> None:
        """Note a loss of unknown length. Late samples are dropped, since their time can no longer be told."""
        self._next = None
        self._late.clear()

    def add(self, samples: Samples, arrival: float) -> None:
        if self._next is None:
            self._next = self._restart(len(samples), arrival)
        start, self._next = self._next, self._next + len(samples)
        lag = arrival - self.origin - self._next / self.rate
        catching_up, self._last_arrival = arrival - self._last_arrival < len(samples) / self.rate / 2, arrival
        if not self._late or lag < self._least_lag - JITTER_S:
            self._least_lag, self._least_lag_at = lag, self._next
        self._late.append((start, samples))
        if lag <= JITTER_S + self.burst_s:
            # The origin follows the promptest packets: at once if early, slowly if late.
            self.origin += min(lag, DRIFT * len(samples) / self.rate)
            self._placed += self._late
            self._late.clear()
            self._end = self._next
        elif not catching_up and (start - self._least_lag_at) / self.rate > SETTLE_S:
            # The loss may lie before, among or after the late samples, so none of them has a known time.
            self.lose()

    def advance(self, now: float) -> Iterator[Chunk]:
        placed, self._placed = self._placed, []
        for start, samples in _joined(placed):
            yield from self._fill(start)
            fresh = samples[self.position - start :]
            for i in range(0, len(fresh), math.ceil(self.rate)):
                yield self._chunk(fresh[i : i + math.ceil(self.rate)])
        given_up = now - PATIENCE_S - 2 * self.burst_s
        if not self._late or self._last_arrival < given_up:  # Late samples keep their room while more come.
            yield from self._fill(self._index(given_up))

    def _restart(self, count: int, arrival: float) -> int:
        taken = max(self._end, self.position)
        if taken == 0:
            self.origin = arrival - count / self.rate
            return 0
        # At least one row stays empty, so that no interval is measured across the cut.
        start = max(self._index(arrival) - count, taken + 1)
        self.origin = min(self.origin, arrival - (start + count) / self.rate)
        return start


def _joined(pieces: list[tuple[int, Samples]]) -> list[tuple[int, Samples]]:
    runs: list[tuple[int, list[Samples]]] = []
    end = None
    for start, samples in pieces:
        if start != end:
            runs.append((start, []))
        runs[-1][1].append(samples)
        end = start + len(samples)
    return [(start, np.concatenate(parts)) for start, parts in runs]


class IntervalTimeline(Timeline):
    """Rows follow the clock. Each interval starts where the last one ended, unless something was lost."""

    STRAY_S = 1.5
    """How far the sum of the intervals may stray from the clock."""
    LEAST_GAP_S = 0.3
    SKIPPED_S = 0.6
    """A report that is this much overdue has one missing before it."""

    def __init__(self, signal: Signal, burst_s: float, position: int, due: float) -> None:
        super().__init__(signal, burst_s, position, due)
        self._beat = position / self.rate
        self._chained = False
        self._last_arrival = due

    def lose(self) -> None:
        self._chained = False

    def add(self, intervals: Sequence[float], arrival: float) -> None:
        now, total = arrival - self.origin, sum(intervals)
        if arrival - self._last_arrival > max([self.burst_s, *intervals]) + self.SKIPPED_S:
            self.lose()
        self._last_arrival = arrival
        if not intervals:
            return
        start = self._beat
        if not self._chained or now - (start + total) > self.STRAY_S:
            start = max(now - total, start + self.LEAST_GAP_S)
        self._chained = start + total - now <= self.STRAY_S
        if self._chained:
            self._beat = start
            for rr in intervals:
                self._beat += rr
                # A beat that the sum puts ahead of the clock waits for its time.
                tick = max(self.position, self._index(arrival), math.ceil(self._beat * self.rate))
                self._events.append(Interval(t=self._beat, rr=rr, decided=tick / self.rate))

    def advance(self, now: float) -> Iterator[Chunk]:
        return self._fill(self._index(now))
