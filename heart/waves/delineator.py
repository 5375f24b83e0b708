"""Delineation as the signal streams by: the P wave with its beat, the rest once the T wave is over."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..events import Beat, Event, PWave, Waves
from ..signal import Floats, Samples
from . import WAIT_S
from .network import edges, trained
from .windows import (
    NEWEST,
    RR,
    TIME,
    WINDOWS,
    blank_template,
    counted_p_ms,
    network_inputs,
    r_amplitudes,
    st_levels,
)

HISTORY_S = 2.5
"""A beat that is found much later than it happened has its waves reported as absent."""

USUAL_RR_S = 0.85
OVERLAP_S = 0.012
"""So much of a P wave may seem to lie in the QRS complex, before it is taken for a part of it."""


class Delineator:
    """Gives one `PWave` and one `Waves` for every beat, in the beats' order."""

    def __init__(self, rate: float) -> None:
        self.rate = float(rate)
        self.first = self.origin = self.stop = 0
        self.history = round(HISTORY_S * rate)
        self.samples: Samples = np.empty((0, 0), np.float32)
        self.templates = {wave: blank_template(window) for wave, window in WINDOWS.items()}
        self.waiting: deque[tuple[int, Beat, list[float]]] = deque()

    def push(self, start: int, samples: Samples, beats: Sequence[Beat]) -> list[Event]:
        """The filtered samples from number `start` on, and the beats decided during them."""
        if not len(self.samples):
            self.first = self.origin = self.stop = start
        if len(samples):
            parts = [self.samples, samples] if len(self.samples) else [samples]
            self.samples = np.ascontiguousarray(np.concatenate(parts, dtype=np.float32))
            self.stop += len(samples)
        events = self._p_waves(beats) if beats else []
        if self.waiting and self.waiting[0][0] < self.stop:
            events += self._waves(self.stop)
        self.samples = self.samples[-self.history - 1 :]
        self.origin = self.stop - len(self.samples)
        return events

    def finish(self) -> list[Event]:
        return self._waves(float("inf")) if self.waiting else []

    def _table(self, beats: Sequence[Beat], newest: Sequence[int]) -> Floats:
        """The columns that `windows` names."""
        last = np.minimum(newest, self.stop - 1)
        leads = [b.lead % self.samples.shape[1] for b in beats]  # the kernels do not check their indices
        columns = [b.t for b in beats], [b.rr or USUAL_RR_S for b in beats], leads
        return np.column_stack([*columns, np.maximum(last - self.history, self.first), last])

    def _find(self, wave: str, table: Floats) -> Floats:
        traces, known = network_inputs(
            self.samples, self.origin, self.rate, table, WINDOWS[wave], self.templates[wave]
        )
        found: Floats = np.full((len(table), 2), np.nan)
        edges(trained(wave).convolve(traces), known, WINDOWS[wave], found)
        return found + table[:, TIME, None]

    def _p_waves(self, beats: Sequence[Beat]) -> list[Event]:
        decided = [round(beat.decided * self.rate) for beat in beats]
        table = self._table(beats, decided)
        counts = np.zeros(len(beats))
        counted_p_ms(self.samples, self.origin, self.rate, table, counts)
        found = self._find("p", table).tolist()
        events: list[Event] = []
        for beat, sample, p, counted in zip(beats, decided, found, counts.tolist(), strict=True):
            self.waiting.append((max(round((beat.t + WAIT_S) * self.rate), sample), beat, p))
            duration = 1000 * (p[1] - p[0]) if p[0] == p[0] else 0.0
            events.append(PWave(t=beat.t, decided=beat.decided, duration_ms=duration, counted_ms=counted))
        return events

    def _waves(self, before: float) -> list[Event]:
        due_beats = []
        while self.waiting and self.waiting[0][0] < before:
            due_beats.append(self.waiting.popleft())
        due, beats, p_waves = zip(*due_beats, strict=True)
        table = self._table(beats, due)
        p, qrs, t_off = np.array(p_waves), self._find("qrs", table), self._find("t", table)[:, 1]
        p[p[:, 1] > qrs[:, 0] + OVERLAP_S] = np.nan
        p[:, 1] = np.where(p[:, 1] > qrs[:, 0], qrs[:, 0], p[:, 1])
        t_off[t_off <= qrs[:, 1]] = np.nan
        pr, width, qt = 1000 * np.array([qrs[:, 0] - p[:, 0], qrs[:, 1] - qrs[:, 0], t_off - qrs[:, 0]])
        qtc = np.where([beat.rr is None for beat in beats], np.nan, qt / np.sqrt(table[:, RR]))
        st, heights = np.full((2, len(beats)), np.nan)
        r_amplitudes(self.samples, self.origin, self.rate, table, qrs, heights)
        st_levels(self.samples, self.origin, self.rate, table, qrs, st)
        decided_at = table[:, NEWEST] / self.rate
        values = np.column_stack([table[:, TIME], decided_at, p, qrs, t_off, pr, width, qt, qtc, st, heights])
        rows = values.astype(object)
        rows[~np.isfinite(values)] = None
        return [
            Waves(
                t=t, decided=decided, p_on=p_on, p_off=p_off, qrs_on=qrs_on, qrs_off=qrs_off, t_off=t_off,
                pr_ms=pr, qrs_ms=width, qt_ms=qt, qtc_ms=qtc, st_level=st, r_amplitude=r,
            )
            for t, decided, p_on, p_off, qrs_on, qrs_off, t_off, pr, width, qt, qtc, st, r in rows.tolist()
        ]  # fmt: skip
