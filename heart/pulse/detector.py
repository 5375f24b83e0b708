"""The waves and the signal quality of one pulse channel, as its samples come."""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from ..events import Event, PulseQuality, PulseWave
from ..filters.smoothing import Smoother
from ..signal import Floats, Samples
from . import upstrokes

LOWEST_RATE = 20.0
REFRACTORY_S = 0.24
LONGEST_INTERVAL_S = 2.5
"""After this long without a wave the pulse is not usable: a clip that slips looks like a heart that stops."""

_SCORE_WEIGHT, _TO_OPEN, _TO_CLOSE = 0.2, 0.7, 0.4
"""The score is a running mean of how sure each wave is, and how like an earlier one."""
_STEADY_WAVES, _STEADY_LIKENESS, _STEADY_RATIO = 4, 0.8, 1.5
_WARM_UP_S = 4.0
_POLARITY_S, _UPSIDE_DOWN = 20, -0.25


class PulseDetector:
    """Takes a pulse of any unit, either way up. `sensor` is its name in the events."""

    def __init__(self, rate: float, start: int, sensor: str) -> None:
        self._rate, self._stop, self._sensor = rate, start, sensor
        self._smoother = Smoother(rate, upstrokes.TICK_RATE, start)
        self._smoother.use_window(upstrokes.SMOOTHING_S, slope=True)
        self._after = upstrokes.ticks_after(self._smoother.rate)
        self._slope: Floats = np.zeros(int(upstrokes.BEFORE_S * self._smoother.rate) + 2 + self._after)
        self._sign, self._skew, self._seconds = 1.0, 0.0, 0
        self._second = math.floor(start / rate)
        self._lost, self._lowest, self._highest = 0, math.inf, -math.inf
        self._last, self._reported = start / rate, -math.inf
        self._warm_at = start / rate + _WARM_UP_S
        self._recent: deque[tuple[float, float]] = deque(maxlen=_STEADY_WAVES)
        self._score, self._is_open = 0.0, False

    def push(self, samples: Samples) -> list[Event]:
        events: list[Event] = []
        while len(samples):
            end = max(math.ceil((self._second + 1) * self._rate), self._stop + 1)
            part, samples = samples[: end - self._stop], samples[end - self._stop :]
            self._stop += len(part)
            self._note_range(part)
            events += self._waves(self._smoother.push(part))
            if self._stop == end:
                events += self._rate_second()
                self._check_polarity()
        return events

    def _waves(self, fresh: Floats) -> list[Event]:
        if not len(fresh):
            return []
        slope = np.concatenate([self._slope, self._sign * fresh])
        kept, rate = len(self._slope), self._smoother.rate
        self._slope = slope[len(fresh) :]
        ticks = upstrokes.find(slope, kept - self._after, len(slope) - self._after, rate)
        if not len(ticks):
            return []
        waves, first = [], self._smoother.count - len(slope)
        for tick, features in zip(ticks.tolist(), upstrokes.measure(slope, ticks, rate), strict=True):
            before, top, after = slope[tick - 1 : tick + 2].tolist()
            t = self._smoother.time(first + tick + 0.5 * (before - after) / (before - 2 * top + after))
            waves += self._judge(t, self._smoother.decided(first + tick + self._after), features)
        return waves

    def _judge(self, t: float, decided: float, features: Floats) -> list[Event]:
        if self._recent and t - self._last < REFRACTORY_S or (odds := upstrokes.log_odds(features)) < 0:
            return []
        likeness = max(float(features[upstrokes.LIKENESS]), 0.0)
        if t - self._last > LONGEST_INTERVAL_S:
            self._recent.clear()
        self._last = t
        self._recent.append((t, likeness))
        # The first waves count for more, so that a clear pulse is usable at once.
        weight = _SCORE_WEIGHT if self._is_open else 2.5 * _SCORE_WEIGHT
        self._score += weight * (likeness * math.tanh(odds / 2) ** 0.5 - self._score)
        self._is_open = self._score > (_TO_CLOSE if self._is_open else _TO_OPEN)
        if not self._is_open:
            return []
        # The waves that have just proved the pulse usable are reported with the last of them.
        due, self._reported = [at for at, _ in self._recent if at > self._reported], t
        steady = self._is_steady
        return [
            PulseWave(t=at, decided=decided, sensor=self._sensor, steady=steady and at == t) for at in due
        ]

    @property
    def _is_steady(self) -> bool:
        times, likenesses = zip(*self._recent, strict=True)
        if len(times) < _STEADY_WAVES or min(likenesses) < _STEADY_LIKENESS:
            return False
        intervals = [later - earlier for earlier, later in pairwise(times)]
        return bool(max(intervals) < _STEADY_RATIO * min(intervals))

    def _note_range(self, samples: Samples) -> None:
        known = samples[np.isfinite(samples)]
        self._lost += len(samples) - len(known)
        if len(known):
            self._lowest = min(self._lowest, float(known.min()))
            self._highest = max(self._highest, float(known.max()))

    def _rate_second(self) -> list[Event]:
        t, now = float(self._second), (self._stop - 1) / self._rate
        is_overdue = now - self._last > LONGEST_INTERVAL_S + upstrokes.AFTER_S + upstrokes.SMOOTHING_S
        reason = None if self._is_open and not is_overdue else "noise"
        if self._lost > self._rate / 4:
            reason = "missing"
        elif self._lowest == self._highest and reason:
            reason = "flat"
        if is_overdue:
            self._score *= 1 - _SCORE_WEIGHT
            self._is_open = self._is_open and self._score > _TO_CLOSE
        self._second, self._lost, self._lowest, self._highest = self._second + 1, 0, math.inf, -math.inf
        if reason == "noise" and now < self._warm_at:
            return []
        score = round(self._score, 2)
        return [PulseQuality(t=t, end=t + 1, decided=now, usable=not reason, reason=reason, score=score)]

    def _check_polarity(self) -> None:
        """A pulse rises faster than it falls. Sensors that give the light itself show it upside down."""
        slope = self._slope[-round(2 * self._smoother.rate) :]
        slope = slope - slope.sum() / len(slope)
        if not (power := float((slope * slope).sum())):
            return
        skew = float((slope * slope * slope).sum()) * len(slope) ** 0.5 / power**1.5
        self._seconds += 1
        self._skew += (min(max(skew, -1.0), 1.0) - self._skew) / min(self._seconds + 1, _POLARITY_S)
        if self._skew < _UPSIDE_DOWN:
            self._sign, self._skew, self._slope = -self._sign, -self._skew, -self._slope
