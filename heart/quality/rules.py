"""The rules that rate one second. Sizes are relative to `level`, the running height of the beats."""

from typing import Any

import numpy as np

from ..jit import helper
from ..signal import Samples
from .measures import PARTS, activity, extremes, hum, leakage, lost_and_repeated, steps

REASONS = (None, "missing", "flat", "clipping", "hum", "noise")
USABLE, MISSING, FLAT, CLIPPING, HUM, NOISE = range(len(REASONS))

HISTORY = np.dtype(
    [
        ("last_beat", "f8"),
        ("level", "f8"),
        ("clarity", "f8"),
        ("usual_hum", "f8"),
        ("usual_repeats", "f8"),
        ("leakage", "f8"),
        ("parts", "f8", (PARTS,)),
        ("beats", "i8"),
        ("other_beats", "i8"),
        ("spiky_seconds", "i8"),
        ("beating_seconds", "i8"),
        ("seconds", "i8"),
    ]
)
"""`beats` counts from the last failure of the sensor; `usual` is as in the seconds that had a beat.
`other_beats` are those of the chosen detector in this second, and `parts` is room for `activity`."""

_BEATING_S = 1.5
"""After a beat this recent, only the sensor's failure makes a second unusable."""
_SLOWEST_S = 3.2
"""The interval at 25 bpm, and the time that a doubtful beat takes to be told."""
_ESTABLISHED = 3
"""After this many beats, a quiet baseline is a heart that has stopped."""

_MOSTLY = 0.5
_EACH_RAIL = 0.1
_COARSE_REPEATS = 0.3
"""A drawn or coarsely digitised ECG repeats at least this share of its samples."""
_STEADY = 0.9
_FLAT_RANGE = 0.01
_QUIET = 0.2
_PEAKED = 3.0
_CLEAN_CREST, TRUSTED_SECONDS = 7.0, 2
"""Another detector's beats count by themselves after so many seconds in a row with such spikes."""
_HUM_RISE, _LEAST_HUM, _HUM_EVERY = 3.0, 0.15, 32
_RINGING, CLEAR_IN_HUM = 0.6, 0.5
"""Hum that swells and fades passes the notch, and gives false beats. In it, only clear beats count."""
_OSCILLATING, _UNKNOWN_LEAKAGE = 0.52, 0.7


@helper
def rate_second(raw: Samples, filtered: Samples, rate: float, silence: float, history: Any) -> int:
    """An index into `REASONS`. `silence` is the time from the last beat to the end of the second."""
    lost, repeats = lost_and_repeated(raw)
    if silence < 1 and history.beating_seconds == 0:
        history.usual_repeats = repeats
    if silence < 1 or history.seconds == 0:
        history.leakage = _UNKNOWN_LEAKAGE

    reason = USABLE
    if lost >= _MOSTLY:
        reason = MISSING
    elif repeats >= _COARSE_REPEATS or silence > _BEATING_S:
        reason = _failure(raw, repeats, silence, history)
    is_unclear = reason == USABLE and silence <= _BEATING_S and history.clarity < CLEAR_IN_HUM
    if (
        is_unclear
        and steps(filtered, rate)[1] > _RINGING * history.level
        and hum(raw, rate)[0] > history.level
    ):
        reason = HUM
    spiky = reason == USABLE and silence > 1 and history.other_beats > 0 and _is_spiky(filtered, rate)
    history.spiky_seconds, history.other_beats = history.spiky_seconds + 1 if spiky else 0, 0
    if reason == USABLE and silence > _BEATING_S and history.spiky_seconds < TRUSTED_SECONDS:
        reason = _without_beats(raw, filtered, rate, silence, history)

    if silence < 1:
        history.usual_repeats += (repeats - history.usual_repeats) / 4
        if history.beating_seconds % _HUM_EVERY == 0:
            history.usual_hum = hum(raw, rate)[0]
        history.beating_seconds += 1
    if reason in (FLAT, HUM):
        history.beats = 0
    history.seconds += 1
    return reason


@helper
def _is_spiky(filtered: Samples, rate: float) -> bool:
    """The steepest step is 4 times the mean one in noise, and 8 or more times in a clean ECG."""
    steepest, mean = steps(filtered, rate)
    return steepest > _CLEAN_CREST * mean


@helper
def _failure(raw: Samples, repeats: float, silence: float, history: Any) -> int:
    """The rating of a line that may be flat or saturated."""
    span, at_low, at_high, few_values = extremes(raw)
    resting = history.usual_repeats >= _COARSE_REPEATS and silence < _SLOWEST_S
    on_both = span > 0 and min(at_low, at_high) >= _EACH_RAIL and at_low + at_high >= _MOSTLY
    dithering = few_values and repeats < _STEADY
    if span == 0 or dithering or (span < _FLAT_RANGE * history.level and silence >= _SLOWEST_S):
        return USABLE if resting else FLAT
    on_one = span > history.level and max(at_low, at_high) >= _MOSTLY and not resting
    return CLIPPING if on_both or on_one else USABLE


@helper
def _without_beats(raw: Samples, filtered: Samples, rate: float, silence: float, history: Any) -> int:
    """The rating of a second with no beat. A pause, asystole and VF are usable; hum and noise are not."""
    expected = history.beats >= _ESTABLISHED or silence < _SLOWEST_S
    tone, share = hum(raw, rate)
    if share >= _MOSTLY and not (
        expected and tone < _HUM_RISE * history.usual_hum + _LEAST_HUM * history.level
    ):
        return HUM
    typical, busiest = activity(filtered, rate, history.parts)
    if expected and typical < _QUIET * history.level:
        return USABLE
    if history.seconds + 1 < _SLOWEST_S and busiest > _PEAKED * typical:
        return USABLE  # The first beat may still await its second look.
    # One second of slow noise can look like an oscillation, so the seconds before it count too.
    history.leakage += (leakage(filtered, rate) - history.leakage) / 2
    return USABLE if history.leakage < _OSCILLATING else NOISE
