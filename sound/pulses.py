"""From events to pulses: each beat with all that is known about it, in the listener's time."""

import math
from collections import deque
from typing import NamedTuple

from ..heart.events import Beat, Episode, Event, Forecast, Gap, Hrv, Onset, PWave, Waves

HRV_WINDOW_S = 10
WAVES_AVERAGED, LONGEST_WAVE_S = 20, 1.0
EVERY_BEAT_UP_TO = 4
"""Faster than this, one pulse stands for several beats, so that the ear can still tell pulses apart."""


class Pulse(NamedTuple):
    """What a design sounds.

    `interval` (since the pulse before) and `error` (late is positive, early negative) are in seconds as
    heard. `deviation` is the error as a share of the expected interval, 0 where nothing was expected.
    `bpm` is the heart's own rate, and `rhythms` holds the labels of the episodes under way.
    `st_level` and `r_amplitude` are in the signal's unit, and of the latest beat whose waves are over.
    """

    interval: float = 1.0
    error: float = 0.0
    deviation: float = 0.0
    bpm: float = 60.0
    p_wave: PWave | None = None
    hrv: Hrv | None = None
    rhythms: frozenset[str] = frozenset()
    st_level: float | None = None
    r_amplitude: float | None = None


class PulseMaker:
    def __init__(self) -> None:
        self.rhythms: frozenset[str] = frozenset()
        self.forecast: Forecast | None = None
        self._hrv: Hrv | None = None
        self._levels: tuple[float | None, float | None] = (None, None)
        self._last_beat = -math.inf
        self._rr = 1.0
        self._deviations: list[float] = []

    def add_event(self, event: Event) -> None:
        match event:
            case Forecast() if event.t == self._last_beat and event.next > event.t:
                self.forecast = event
            case Waves():
                self._levels = event.st_level, event.r_amplitude
            case Gap():
                self.forecast = None
            case Hrv(beats="all") if event.window_s == HRV_WINDOW_S:
                self._hrv = event
            case Onset() | Episode():
                self.rhythms = under_way(self.rhythms, event)

    def pulse(self, beat: Beat, p_wave: PWave | None, speed: float) -> Pulse | None:
        """None for a beat that a later pulse will stand for."""
        forecast, self.forecast = self.forecast, None
        self._last_beat, self._rr = beat.t, beat.rr or self._rr
        expected, deviation = self._rr, 0.0
        if forecast and beat.rr:
            expected = forecast.next - forecast.t
            deviation = (beat.t - forecast.next) / expected
        self._deviations.append(deviation)
        if len(self._deviations) < math.ceil(speed / EVERY_BEAT_UP_TO):
            return None
        group, self._deviations = self._deviations, []
        deviation, stretch = _signed_rms(group), len(group) / speed
        error = deviation * expected * stretch
        timing = self._rr * stretch, error, deviation, 60 / self._rr
        return Pulse(*timing, p_wave, self._hrv, self.rhythms, *self._levels)


class WavePulseMaker:
    """Takes each wave of fibrillation for a beat with no P wave, expected after the mean recent interval."""

    def __init__(self) -> None:
        self.last = -math.inf
        self._pulses = PulseMaker()
        self._intervals: deque[float] = deque(maxlen=WAVES_AVERAGED)

    def pulse(self, t: float, rhythms: frozenset[str], speed: float) -> Pulse | None:
        interval = t - self.last if t - self.last < LONGEST_WAVE_S else None
        self.last, self._pulses.rhythms = t, rhythms
        no_p_wave = PWave(t=t, decided=t, duration_ms=0, counted_ms=0)
        pulse = self._pulses.pulse(Beat(t=t, decided=t, rr=interval), no_p_wave, speed)
        if interval:
            self._intervals.append(interval)
            expected = sum(self._intervals) / len(self._intervals)
            self._pulses.add_event(Forecast(t=t, decided=t, next=t + expected))
        return pulse


def under_way(rhythms: frozenset[str], event: Event) -> frozenset[str]:
    """The labels of the open episodes, after one more event."""
    if isinstance(event, Onset):
        return rhythms | {event.label}
    return rhythms - {event.label} if isinstance(event, Episode) else rhythms


def _signed_rms(deviations: list[float]) -> float:
    """One odd beat still shows in a group, and the harmless spread of many does not add up."""
    return math.copysign(math.hypot(*deviations) / math.sqrt(len(deviations)), max(deviations, key=abs))
