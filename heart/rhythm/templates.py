"""A subject's own running beat templates, and how each new beat compares with them.

Beats of one shape form a family. The normal family is the one that is common, narrow, on time and led
by a P wave. No cue depends on the signal's unit or polarity.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .intervals import Intervals
from .numerics import Vector, allocating, clip, compare, dot, helper, log_ratio, mean, near
from .shapes import (
    CENTRE,
    LENGTH,
    QRS_FROM,
    QRS_TO,
    atrial,
    centre_of,
    cut,
    form,
    hiss,
    onset_of,
    p_likeness,
    sawtooth,
)
from .trace import RATE, SPAN, Wave

Table = NDArray[np.float64]

FAMILIES = 8
LIKENESS, KINSHIP, P_CUES, OUTLINE, ATRIAL = 20, 17, 8, 24, 16
SHAPE = LIKENESS + KINSHIP + P_CUES + OUTLINE
"""How many cues of each sort there are."""

_PREVIOUS, _PUNCTUAL, _LATEST = range(FAMILIES, FAMILIES + 3)
"""After the families' templates: the previous beat, the punctual normal beats, the last few normal beats."""

_COUNT, _LATELY, _EARLY, _LATE_AFTER, _P_WAVE, _SCATTER, _WIDTH, _IS_NORMAL = range(8)
"""The columns of what is known about each family."""

_SAME_FAMILY = 0.4
_MEMORY_BEATS, _TEMPLATE_BEATS = 120, 16


class Templates:
    """`shape` describes the newest beat, and `atrial` the activity of the atria before it."""

    def __init__(self) -> None:
        self.shape = np.zeros(SHAPE)
        self.atrial = np.zeros(ATRIAL)
        self._templates = np.zeros((_LATEST + 1, LENGTH))
        self._families = np.zeros((FAMILIES, _IS_NORMAL + 1))

    def add(self, wave: Wave, age: float, after: float | None, intervals: Intervals) -> None:
        """Take in the beat that lies `age` seconds before the end of `wave`, and `after` before the next."""
        peak = max(SPAN - 1 - age * RATE, 0.0)
        room = max((after or math.inf) - 0.08, 0.15) * RATE
        known = self._templates, self._families
        _add(wave, peak, room, intervals.recent, intervals.timing, *known, self.shape, self.atrial)


@njit(cache=True, error_model="numpy")
def _add(
    wave: Wave,
    peak: float,
    room: float,
    intervals: Vector,
    timing: Vector,
    templates: Table,
    families: Table,
    cues: Vector,
    atrial_cues: Vector,
) -> None:
    centre = centre_of(wave, peak)
    shape = cut(wave, centre, peak + room)
    own, distance, shift = _nearest(shape, templates, families)
    if shift:
        shape = cut(wave, centre + shift, peak + room)
    if distance > _SAME_FAMILY:
        own = _found_family(shape, templates, families)
    onset = onset_of(templates[own])
    p_wave = p_likeness(atrial(shape, onset), atrial(templates[own], onset))[0]
    _enrol(families, own, timing[0], timing[1], p_wave, distance, form(templates[own])[3])
    normal = _elect(families)
    _describe_likeness(shape, templates[normal], templates[_PREVIOUS], families[normal, _SCATTER], cues)
    _describe_kinship(templates, families, own, normal, distance, cues[LIKENESS:])
    _describe_p_wave(shape, templates, normal, cues[LIKENESS + KINSHIP :])
    _outline(shape, templates[normal], cues[SHAPE - OUTLINE :])
    usual = cues[0] > 0.8
    _describe_atria(wave, centre, intervals, shape, templates, normal, usual, atrial_cues)
    _blend(templates[own], shape, max(1 / families[own, _COUNT], 1 / _TEMPLATE_BEATS))
    _blend(templates[_PREVIOUS], shape, 1.0)
    if usual:
        _blend(templates[_LATEST], shape, 1 / 3)
        if timing[5] > -0.08:
            _blend(templates[_PUNCTUAL], shape, 1 / _TEMPLATE_BEATS)


@helper
def _blend(template: Vector, shape: Vector, share: float) -> None:
    for k in range(LENGTH):
        template[k] += share * (shape[k] - template[k])


@helper
def _fit(shape: Vector, template: Vector) -> tuple[float, float, float]:
    """Correlation, distance and shift where two QRS complexes agree best, within 10 ms."""
    best = -1.0, 9.0, 0.0
    for shift in range(-2, 3):
        correlation, distance = compare(shape[QRS_FROM + shift : QRS_TO + shift], template[QRS_FROM:QRS_TO])
        if distance < best[1]:
            best = correlation, distance, float(shift)
    return best


@helper
def _nearest(shape: Vector, templates: Table, families: Table) -> tuple[int, float, float]:
    """A large family wins a close call, so that stray ones die out."""
    for family in range(FAMILIES):
        if families[family, _IS_NORMAL]:
            _, distance, shift = _fit(shape, templates[family])
            if distance < _SAME_FAMILY / 2:
                return family, distance, shift
    best, lowest = (0, 2.0, 0.0), 2.0
    for family in range(FAMILIES):
        count = families[family, _COUNT]
        if count > 0:
            _, distance, shift = _fit(shape, templates[family])
            cost = distance - (0.04 * math.log(1 + count) if distance <= _SAME_FAMILY else 0.0)
            if cost < lowest:
                best, lowest = (family, distance, shift if distance <= _SAME_FAMILY else 0.0), cost
    return best


@helper
def _found_family(shape: Vector, templates: Table, families: Table) -> int:
    """A new family takes the place of the least important one."""
    place, lowest = 0, math.inf
    for family in range(FAMILIES):
        weight = families[family, _COUNT] + 8 * families[family, _LATELY] + 1e3 * families[family, _IS_NORMAL]
        if weight < lowest:
            place, lowest = family, weight
    for column in range(families.shape[1]):
        families[place, column] = 0.0
    _blend(templates[place], shape, 1.0)
    return place


@helper
def _enrol(
    families: Table, own: int, early: float, late: float, p_wave: float, distance: float, width: float
) -> None:
    for family in range(FAMILIES):
        families[family, _COUNT] *= 1 - 1 / _MEMORY_BEATS
        families[family, _LATELY] *= 7 / 8
    known = families[own]
    founder = known[_COUNT] == 0
    known[_COUNT] += 1
    known[_LATELY] += 1 / 8
    share = max(1 / known[_COUNT], 1 / 32)
    known[_EARLY] += share * (clip(early, 0.6) - known[_EARLY])
    known[_LATE_AFTER] += share * (clip(late, 0.6) - known[_LATE_AFTER])
    known[_P_WAVE] += share * ((0.0 if founder else p_wave) - known[_P_WAVE])
    known[_SCATTER] += share * ((_SAME_FAMILY / 2 if founder else distance) - known[_SCATTER])
    known[_WIDTH] = width


@helper
def _elect(families: Table) -> int:
    normal, highest = 0, -math.inf
    for family in range(FAMILIES):
        known = families[family]
        if known[_COUNT]:
            merit = math.log(known[_COUNT]) - 2 * math.log(max(known[_WIDTH], 3.5)) + known[_P_WAVE]
            merit += 5 * min(known[_EARLY], 0.05) + 0.3 * known[_IS_NORMAL]
            if merit > highest:
                normal, highest = family, merit
    for family in range(FAMILIES):
        families[family, _IS_NORMAL] = family == normal
    return normal


@helper
def _describe_likeness(shape: Vector, normal: Vector, previous: Vector, scatter: float, cues: Vector) -> None:
    correlation, distance, _ = _fit(shape, normal)
    height, steepest, area, width, bulk = form(shape)
    usual_height, usual_steepest, _, usual_width, usual_bulk = form(normal)
    t_wave, usual_t_wave = shape[QRS_TO:], normal[QRS_TO:]
    t_correlation, t_distance = compare(t_wave, usual_t_wave)
    previous_correlation, previous_distance, _ = _fit(previous, normal)
    measured = (
        correlation, log_ratio(distance + 0.03, 1.0), log_ratio(distance + 0.03, scatter + 0.03),
        log_ratio(height, usual_height), log_ratio(steepest, usual_steepest),
        log_ratio(width, usual_width), log_ratio(bulk, usual_bulk),
        math.log(width), math.log(bulk), log_ratio(steepest, height), math.log(usual_bulk),
        t_correlation, log_ratio(t_distance + 0.03, 1.0),
        log_ratio(dot(t_wave, t_wave), dot(usual_t_wave, usual_t_wave)) / 2,
        math.tanh(mean(t_wave[:40]) * area / height**2),
        log_ratio(hiss(shape), usual_height), log_ratio(hiss(shape), hiss(normal)),
        _fit(shape, previous)[0], previous_correlation, log_ratio(previous_distance + 0.03, 1.0),
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[k] = value


@helper
def _describe_kinship(
    templates: Table, families: Table, own: int, normal: int, distance: float, cues: Vector
) -> None:
    kin, usual = families[own], families[normal]
    beats = 0.0
    for family in range(FAMILIES):
        beats += families[family, _COUNT]
    measured = (
        kin[_IS_NORMAL], math.log(kin[_COUNT]), kin[_COUNT] / beats, kin[_LATELY], kin[_EARLY],
        kin[_LATE_AFTER], kin[_P_WAVE], log_ratio(distance + 0.03, 1.0), math.log(kin[_WIDTH]),
        _fit(templates[own], templates[normal])[0],
        usual[_COUNT] / beats, usual[_LATELY], usual[_EARLY], usual[_P_WAVE], math.log(usual[_WIDTH]),
        log_ratio(usual[_SCATTER] + 0.03, 1.0), 1 / beats,
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[k] = value


@allocating
def _describe_p_wave(shape: Vector, templates: Table, normal: int, cues: Vector) -> None:
    onset = onset_of(templates[normal])
    own, punctual = atrial(shape, onset), atrial(templates[_PUNCTUAL], onset)
    cues[0], cues[1] = p_likeness(own, atrial(templates[normal], onset))
    cues[2], cues[3] = p_likeness(own, punctual)
    cues[4], cues[5] = p_likeness(own, atrial(templates[_PREVIOUS], onset))
    cues[6] = log_ratio(dot(own, own), dot(punctual, punctual)) / 2
    cues[7] = log_ratio(math.sqrt(dot(own, own)), form(templates[normal])[0])


@helper
def _outline(shape: Vector, normal: Vector, cues: Vector) -> None:
    """The beat, and how it departs from the normal one, in twelve strokes each, turned upright."""
    height, _, area, _, _ = form(shape)
    usual_height, _, usual_area, _, _ = form(normal)
    edges = (-28, -18, -12, -8, -4, 0, 4, 8, 12, 18, 28, 44, 64)
    for k in range(OUTLINE // 2):
        start, stop = CENTRE + edges[k], CENTRE + edges[k + 1]
        stroke = mean(shape[start:stop])
        cues[2 * k] = math.tanh(stroke / math.copysign(height, area))
        cues[2 * k + 1] = math.tanh(
            (stroke - mean(normal[start:stop])) / math.copysign(usual_height, usual_area)
        )


@allocating
def _describe_atria(
    wave: Wave,
    centre: float,
    intervals: Vector,
    shape: Vector,
    templates: Table,
    normal: int,
    usual: bool,
    cues: Vector,
) -> None:
    """Only a beat of the usual shape shows the atria; after another the last cues stand."""
    in_a_row = usual * cues[0] * cues[1]
    cues[1], cues[0], cues[2] = cues[0], usual, in_a_row
    cues[3] = in_a_row * (1 - near(intervals[0] - intervals[1], 0.05))
    if not usual:
        return
    onset, height = onset_of(templates[normal]), form(templates[normal])[0]
    own, latest = atrial(shape, onset), atrial(templates[_LATEST], onset)
    punctual, settled = atrial(templates[_PUNCTUAL], onset), atrial(templates[normal], onset)
    repeat, cycle, opposite, activity = sawtooth(wave, centre, intervals)
    size = math.sqrt(dot(latest, latest))
    measured = p_likeness(own, latest) + p_likeness(own, settled) + (
        p_likeness(own, punctual)[0], log_ratio(size, height), log_ratio(size, math.sqrt(dot(own, own))),
        log_ratio(hiss(shape), height), repeat, cycle, opposite, log_ratio(activity, height),
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[4 + k] = value
