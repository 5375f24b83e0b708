"""Families of like beats, each a row of `templates` and a row of what is known about it.

The normal family is the one that is common, narrow, on time and led by a P wave.
"""

import math

from ..signal import Floats
from .morphology import LENGTH, QRS_FROM, QRS_TO
from .numerics import clip, compare, helper

FAMILIES = 8
COUNT, LATELY, MEAN_EARLY, MEAN_LATE_AFTER, P_WAVE, SCATTER, WIDTH, TENURE, STREAK, ENTRY, IS_NORMAL = range(
    11
)
"""The columns of what is known.

`TENURE` counts the beats that a family had while it was the normal one, and is slow to fade. `STREAK`
counts its latest beats in a row, and `ENTRY` is how early the first of those came.
"""

SAME_FAMILY = 0.4
"""The greatest distance between a beat and the template of its family."""

_MEMORY_BEATS, _TENURE_BEATS = 120, 2000


@helper
def blend(template: Floats, shape: Floats, share: float) -> None:
    for k in range(LENGTH):
        template[k] += share * (shape[k] - template[k])


@helper
def fit(shape: Floats, template: Floats) -> tuple[float, float, float]:
    """Correlation, distance and shift where two QRS complexes agree best, within 10 ms."""
    best = -1.0, 9.0, 0.0
    for shift in range(-2, 3):
        correlation, distance = compare(shape[QRS_FROM + shift : QRS_TO + shift], template[QRS_FROM:QRS_TO])
        if distance < best[1]:
            best = correlation, distance, float(shift)
    return best


@helper
def nearest(shape: Floats, templates: Floats, families: Floats) -> tuple[int, float, float]:
    """A large family wins a close call, so that stray ones die out."""
    for family in range(FAMILIES):
        if families[family, IS_NORMAL]:
            _, distance, shift = fit(shape, templates[family])
            if distance < SAME_FAMILY / 2:
                return family, distance, shift
    best, lowest = (0, 2.0, 0.0), 2.0
    for family in range(FAMILIES):
        count = families[family, COUNT]
        if count > 0:
            _, distance, shift = fit(shape, templates[family])
            cost = distance - (0.04 * math.log(1 + count) if distance <= SAME_FAMILY else 0.0)
            if cost < lowest:
                best, lowest = (family, distance, shift if distance <= SAME_FAMILY else 0.0), cost
    return best


@helper
def found_family(shape: Floats, templates: Floats, families: Floats) -> int:
    """A new family takes the place of the least important one."""
    place, lowest = 0, math.inf
    for family in range(FAMILIES):
        known = families[family]
        weight = known[COUNT] + 8 * known[LATELY] + known[TENURE] / 20 + 1e3 * known[IS_NORMAL]
        if weight < lowest:
            place, lowest = family, weight
    for column in range(families.shape[1]):
        families[place, column] = 0.0
    blend(templates[place], shape, 1.0)
    return place


@helper
def enrol(
    families: Floats, own: int, early: float, late: float, p_wave: float, distance: float, width: float
) -> None:
    for family in range(FAMILIES):
        families[family, COUNT] *= 1 - 1 / _MEMORY_BEATS
        families[family, LATELY] *= 7 / 8
        families[family, TENURE] *= 1 - 1 / _TENURE_BEATS
        families[family, STREAK] *= family == own
    known = families[own]
    founder = known[COUNT] == 0
    known[COUNT] += 1
    known[LATELY] += 1 / 8
    known[TENURE] += known[IS_NORMAL]
    if not known[STREAK]:
        known[ENTRY] = clip(early, 0.6)
    known[STREAK] += 1
    share = max(1 / known[COUNT], 1 / 32)
    known[MEAN_EARLY] += share * (clip(early, 0.6) - known[MEAN_EARLY])
    known[MEAN_LATE_AFTER] += share * (clip(late, 0.6) - known[MEAN_LATE_AFTER])
    known[P_WAVE] += share * ((0.0 if founder else p_wave) - known[P_WAVE])
    known[SCATTER] += share * ((SAME_FAMILY / 2 if founder else distance) - known[SCATTER])
    known[WIDTH] = width


@helper
def veteran(families: Floats, normal: int) -> int:
    """The family that has been the normal one for longest. It outlasts a long run of another shape."""
    oldest = normal
    for family in range(FAMILIES):
        if families[family, TENURE] > families[oldest, TENURE]:
            oldest = family
    return oldest


@helper
def elect(families: Floats) -> int:
    normal, highest = 0, -math.inf
    for family in range(FAMILIES):
        known = families[family]
        if known[COUNT]:
            merit = math.log(known[COUNT]) - 2 * math.log(max(known[WIDTH], 3.5)) + known[P_WAVE]
            merit += 5 * min(known[MEAN_EARLY], 0.05) + 0.3 * known[IS_NORMAL]
            if merit > highest:
                normal, highest = family, merit
    for family in range(FAMILIES):
        families[family, IS_NORMAL] = family == normal
    return normal
