"""Breaths estimated from the ECG: the R wave grows and shrinks as the chest turns the heart's axis."""

from collections import deque
from collections.abc import Iterable

from ..events import Beat, Event, Waves
from .log import BreathLog
from .peaks import BreathPeaks

_DEPTH, _TREND_S = 0.9, 2.0
_OUTLIER, _SPREAD_BEATS = 4.0, 20
"""A height so many usual deviations off is an ectopic beat's or an artefact's."""


class EcgBreaths:
    """It costs a few microseconds a beat, and nothing between beats."""

    def __init__(self) -> None:
        self._peaks, self._log = BreathPeaks(_DEPTH), BreathLog(estimated=True)
        self._beats: deque[Beat] = deque()
        self._trend = self._spread = self._previous = 0.0
        self._count = 0

    def push(self, beats: Iterable[Beat], found: Iterable[Event]) -> list[Event]:
        """`found` is what the delineator has made of these beats and earlier ones."""
        self._beats += beats
        breaths: list[Event] = []
        for waves in found:
            while type(waves) is Waves and self._beats and self._beats[0].t <= waves.t:
                if (peak := self._take(self._beats.popleft(), waves.r_amplitude)) is not None:
                    breaths.append(self._log.breath(peak, waves.decided))
        return breaths

    def _take(self, beat: Beat, height: float | None) -> float | None:
        self._log.add_beat(beat)
        if not beat.rr or beat.rr > _TREND_S:
            self._log.interrupt(beat.t)
            self._trend = abs(height or self._trend)
        if not (beat.rr and height):
            return None
        swing, self._count = abs(height) - self._trend, self._count + 1
        if self._count > _SPREAD_BEATS / 2 and abs(swing) > _OUTLIER * self._spread > 0:
            self._trend += 0.3 * self._spread * (1 if swing > 0 else -1)
            swing, self._spread = self._previous, 1.1 * self._spread
        else:
            self._spread += (abs(swing) - self._spread) / min(self._count, _SPREAD_BEATS)
        self._trend += min(beat.rr / _TREND_S, 1.0) * swing
        smooth, self._previous = (swing + self._previous) / 2, swing
        return self._peaks.push(beat.t, smooth, min(beat.rr, _TREND_S))
