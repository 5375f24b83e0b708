"""Rating a lead second by second, and dropping the beats found in unusable signal."""

import math
from typing import Any

import numpy as np

from ..detectors.contract import CLARITY, DECIDED, LEVEL, PEAK
from ..jit import helper, kernel
from ..signal import Floats, Samples
from .rules import CLEAR_IN_HUM, CLIPPING, HISTORY, HUM, NOISE, TRUSTED_SECONDS, USABLE, rate_second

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

        After an unusable second none is accepted until the default detector finds one, or the signal is
        plainly clean.
        """
        ratings = np.empty((int(len(raw) / self._rate) + 2, 4))
        rated, accepted = _measure(
            start, raw, filtered, default_beats, beats, self._rate, self._second, self._state, ratings
        )
        return ratings[:rated], beats[:accepted]


@kernel
def _measure(
    start: int,
    raw: Samples,
    filtered: Samples,
    default_beats: Floats,
    beats: Floats,
    rate: float,
    second: Samples,
    states: Any,
    ratings: Floats,
) -> tuple[int, int]:
    """Fills `ratings`, moves the accepted beats to the front, and returns the number of each."""
    state = states[0]
    count = accepted = next_default = next_beat = 0
    at, stop, index = start, start + len(raw), int(start / rate) - 1
    if start != state.stop:
        state.filled = 0  # A block was set aside, and with it the second that was under way.
    state.stop = stop
    while at < stop:
        while math.ceil((index + 1) * rate) <= at:
            index += 1
        end = math.ceil((index + 1) * rate)
        until = min(end, stop)
        _copy(raw[at - start : until - start], second[0][state.filled :])
        _copy(filtered[at - start : until - start], second[1][state.filled :])
        state.filled, at = state.filled + until - at, until

        while next_default < len(default_beats) and default_beats[next_default, DECIDED] < until:
            state.last_beat, state.beats = default_beats[next_default, PEAK], state.beats + 1
            state.level, state.clarity = (
                default_beats[next_default, LEVEL],
                default_beats[next_default, CLARITY],
            )
            if state.reason != CLIPPING and (state.reason != HUM or state.clarity >= CLEAR_IN_HUM):
                state.open_from = min(state.open_from, default_beats[next_default, DECIDED])
            next_default += 1
        while next_beat < len(beats) and beats[next_beat, DECIDED] < until:
            beats[accepted, PEAK], beats[accepted, DECIDED] = (
                beats[next_beat, PEAK],
                beats[next_beat, DECIDED],
            )
            accepted += beats[next_beat, DECIDED] >= state.open_from
            next_beat, state.other_beats = next_beat + 1, state.other_beats + 1

        if until == end:
            size, state.filled = state.filled, 0
            if size >= rate / 2:
                silence = (end - state.last_beat) / rate
                state.reason = rate_second(second[0][:size], second[1][:size], rate, silence, state)
                if state.reason != USABLE:
                    state.open_from = np.inf
                elif state.spiky_seconds >= TRUSTED_SECONDS:
                    state.open_from = min(state.open_from, end)
                ratings[count, SECOND], ratings[count, LAST_SAMPLE] = index, end - 1
                ratings[count, REASON] = state.reason
                ratings[count, SCORE] = state.clarity if state.reason == USABLE else 0.0
                count += 1
    return count, accepted


@helper
def _copy(source: Samples, target: Samples) -> None:
    for i in range(len(source)):
        target[i] = source[i]
