"""Rating a lead second by second, and dropping the beats found in unusable signal."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..detectors.contract import CLARITY, DECIDED, LEVEL, PEAK
from ..signal import Floats, Samples
from .rules import CLIPPING, HISTORY, NOISE, USABLE, rate_second

SECOND, LAST_SAMPLE, REASON, SCORE = range(4)
"""The columns of a rating. The reason is an index into `REASONS`."""

_METER = np.dtype([*HISTORY.descr, ("filled", "i8"), ("stop", "i8"), ("reason", "i8"), ("open_from", "f8")])


class QualityMeter:
    """Rates each second. Seconds are those of the whole signal, wherever the meter joins it."""

    def __init__(self, rate: float) -> None:
        self._rate = float(rate)
        self._second = np.zeros((2, math.ceil(rate) + 1), np.float32)
        self._state = np.zeros(1, _METER)
        self._state["last_beat"], self._state["open_from"] = -np.inf, np.inf
        self._state["reason"] = NOISE

    @property
    def is_open(self) -> bool:
        return bool(self._state["open_from"][0] < np.inf)

    @property
    def is_clipped(self) -> bool:
        return bool(self._state["reason"][0] == CLIPPING)

    def push(
        self, start: int, raw: Samples, filtered: Samples, default_beats: Floats, beats: Floats
    ) -> tuple[Floats, Floats]:
        """The ratings that these samples complete, and those of the `beats` that are accepted.

        After an unusable second none is accepted until the default detector finds one.
        """
        ratings, accepted = _measure(
            start, raw, filtered, default_beats, beats, self._rate, self._second, self._state
        )
        return ratings, beats[accepted] if len(beats) else beats


@njit(cache=True)
def _measure(
    start: int,
    raw: Samples,
    filtered: Samples,
    default_beats: Floats,
    beats: Floats,
    rate: float,
    second: Samples,
    states: Any,
) -> tuple[Floats, NDArray[np.bool_]]:
    state = states[0]
    ratings, accepted = np.empty((int(len(raw) / rate) + 2, 4)), np.zeros(len(beats), np.bool_)
    count = next_default = next_beat = 0
    at, stop, index = start, start + len(raw), int(start / rate) - 1
    if start != state.stop:
        state.filled = 0  # A block was set aside, and with it the second that was under way.
    state.stop = stop
    while at < stop:
        while math.ceil((index + 1) * rate) <= at:
            index += 1
        end = math.ceil((index + 1) * rate)
        until = min(end, stop)
        _copy(raw[at - start : until - start], second[0, state.filled :])
        _copy(filtered[at - start : until - start], second[1, state.filled :])
        state.filled, at = state.filled + until - at, until

        while next_default < len(default_beats) and default_beats[next_default, DECIDED] < until:
            state.last_beat, state.beats = default_beats[next_default, PEAK], state.beats + 1
            state.level, state.clarity = (
                default_beats[next_default, LEVEL],
                default_beats[next_default, CLARITY],
            )
            if state.reason != CLIPPING:
                state.open_from = min(state.open_from, default_beats[next_default, DECIDED])
            next_default += 1
        while next_beat < len(beats) and beats[next_beat, DECIDED] < until:
            accepted[next_beat] = beats[next_beat, DECIDED] >= state.open_from
            next_beat += 1

        if until == end:
            size, state.filled = state.filled, 0
            if size >= rate / 2:
                silence = (end - state.last_beat) / rate
                state.reason = rate_second(second[0, :size], second[1, :size], rate, silence, state)
                if state.reason != USABLE:
                    state.open_from = np.inf
                ratings[count, SECOND], ratings[count, LAST_SAMPLE] = index, end - 1
                ratings[count, REASON] = state.reason
                ratings[count, SCORE] = state.clarity if state.reason == USABLE else 0.0
                count += 1
    return ratings[:count], accepted


@njit(cache=True, forceinline=True)
def _copy(source: Samples, target: Samples) -> None:
    for i in range(len(source)):
        target[i] = source[i]
