"""A subject's own running beat templates, and how each new beat compares with them.

No cue depends on the signal's unit or polarity.
"""

import math

import numpy as np
from numba import njit

from ..signal import Floats, Samples
from .clusters import (
    COUNT,
    ENTRY,
    FAMILIES,
    IS_NORMAL,
    LATELY,
    MEAN_EARLY,
    MEAN_LATE_AFTER,
    P_WAVE,
    SAME_FAMILY,
    SCATTER,
    STREAK,
    TENURE,
    WIDTH,
    blend,
    elect,
    enrol,
    fit,
    found_family,
    nearest,
    veteran,
)
from .intervals import AGAINST_SINUS, EARLY, LATE_AFTER, IntervalFeatures
from .lead_buffer import RATE, SPAN
from .morphology import (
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
from .numerics import allocating, compare, dot, helper, log_ratio, mean, near

LIKENESS, KINSHIP, P_CUES, HISTORY, ATRIAL = 22, 17, 13, 7, 16
SHAPE = LIKENESS + KINSHIP + P_CUES + HISTORY
"""How many cues of each sort there are."""

_PREVIOUS, _PUNCTUAL, _RESTED, _LATEST = range(FAMILIES, FAMILIES + 4)
"""After the families' templates: the previous beat; the normal beats on time, after a pause, and of late."""

_CORRELATION = 0
"""Where the cues hold the correlation with the normal template."""

_USUAL_SHAPE, _ON_TIME = 0.8, -0.08
"""Limits on that correlation, and on the logarithm of an interval over the sinus interval."""
_AFTER_PAUSE = 0.15
"""The logarithm of an interval over the local mean, from which on the sinus node has surely had its turn."""
_TEMPLATE_BEATS = 16


class TemplateFeatures:
    """`shape` describes the newest beat, and `atrial` the activity of the atria before it."""

    def __init__(self) -> None:
        self.shape = np.zeros(SHAPE)
        self.atrial = np.zeros(ATRIAL)
        self._templates = np.zeros((_LATEST + 1, LENGTH))
        self._families = np.zeros((FAMILIES, IS_NORMAL + 1))

    def add(self, wave: Samples, age: float, after: float | None, intervals: IntervalFeatures) -> None:
        """Take in the beat that lies `age` seconds before the end of `wave`, and `after` before the next."""
        peak = max(SPAN - 1 - age * RATE, 0.0)
        room = max((after or math.inf) - 0.08, 0.15) * RATE
        known = self._templates, self._families
        _add(wave, peak, room, intervals.recent, intervals.timing, *known, self.shape, self.atrial)


@njit(cache=True, error_model="numpy")
def _add(
    wave: Samples,
    peak: float,
    room: float,
    intervals: Floats,
    timing: Floats,
    templates: Floats,
    families: Floats,
    cues: Floats,
    atrial_cues: Floats,
) -> None:
    centre = centre_of(wave, peak)
    shape = cut(wave, centre, peak + room)
    own, distance, shift = nearest(shape, templates, families)
    if shift:
        shape = cut(wave, centre + shift, peak + room)
    if distance > SAME_FAMILY:
        own = found_family(shape, templates, families)
    onset = onset_of(templates[own])
    p_wave = p_likeness(atrial(shape, onset), atrial(templates[own], onset))[0]
    enrol(families, own, timing[EARLY], timing[LATE_AFTER], p_wave, distance, form(templates[own])[3])
    normal = elect(families)
    _describe_likeness(shape, templates[normal], templates[_PREVIOUS], families[normal, SCATTER], cues)
    _describe_kinship(templates, families, own, normal, distance, cues[LIKENESS:])
    _describe_p_wave(shape, templates, normal, cues[LIKENESS + KINSHIP :])
    _describe_history(shape, templates, families, own, normal, cues[SHAPE - HISTORY :])
    usual = cues[_CORRELATION] > _USUAL_SHAPE
    _describe_atria(wave, centre, intervals, shape, templates, normal, usual, atrial_cues)
    blend(templates[own], shape, max(1 / families[own, COUNT], 1 / _TEMPLATE_BEATS))
    blend(templates[_PREVIOUS], shape, 1.0)
    if usual:
        blend(templates[_LATEST], shape, 1 / 3)
        if timing[AGAINST_SINUS] > _ON_TIME:
            blend(templates[_PUNCTUAL], shape, 1 / _TEMPLATE_BEATS)
        if timing[EARLY] > _AFTER_PAUSE:
            blend(templates[_RESTED], shape, 1 / 6)


@helper
def _describe_likeness(shape: Floats, normal: Floats, previous: Floats, scatter: float, cues: Floats) -> None:
    correlation, distance, _ = fit(shape, normal)
    height, steepest, area, width, bulk = form(shape)
    usual_height, usual_steepest, _, usual_width, usual_bulk = form(normal)
    t_wave, usual_t_wave = shape[QRS_TO:], normal[QRS_TO:]
    t_correlation, t_distance = compare(t_wave, usual_t_wave)
    previous_correlation, previous_distance, _ = fit(previous, normal)
    measured = (
        correlation, log_ratio(distance + 0.03, 1.0), log_ratio(distance + 0.03, scatter + 0.03),
        log_ratio(height, usual_height), log_ratio(steepest, usual_steepest),
        log_ratio(width, usual_width), log_ratio(bulk, usual_bulk),
        math.log(width), math.log(bulk), log_ratio(steepest, height), math.log(usual_bulk),
        t_correlation, log_ratio(t_distance + 0.03, 1.0),
        log_ratio(dot(t_wave, t_wave), dot(usual_t_wave, usual_t_wave)) / 2,
        math.tanh(mean(t_wave[:40]) * area / height**2),
        log_ratio(hiss(shape), usual_height), log_ratio(hiss(shape), hiss(normal)),
        fit(shape, previous)[0], previous_correlation, log_ratio(previous_distance + 0.03, 1.0),
        compare(shape[QRS_FROM:CENTRE], normal[QRS_FROM:CENTRE])[0],
        compare(shape[CENTRE:QRS_TO], normal[CENTRE:QRS_TO])[0],
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[k] = value


@helper
def _describe_kinship(
    templates: Floats, families: Floats, own: int, normal: int, distance: float, cues: Floats
) -> None:
    kin, usual = families[own], families[normal]
    beats = 0.0
    for family in range(FAMILIES):
        beats += families[family, COUNT]
    measured = (
        kin[IS_NORMAL], math.log(kin[COUNT]), kin[COUNT] / beats, kin[LATELY], kin[MEAN_EARLY],
        kin[MEAN_LATE_AFTER], kin[P_WAVE], log_ratio(distance + 0.03, 1.0), math.log(kin[WIDTH]),
        fit(templates[own], templates[normal])[0],
        usual[COUNT] / beats, usual[LATELY], usual[MEAN_EARLY], usual[P_WAVE], math.log(usual[WIDTH]),
        log_ratio(usual[SCATTER] + 0.03, 1.0), 1 / beats,
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[k] = value


@helper
def _describe_history(
    shape: Floats, templates: Floats, families: Floats, own: int, normal: int, cues: Floats
) -> None:
    kin, oldest = families[own], veteran(families, normal)
    correlation, distance, _ = fit(shape, templates[oldest])
    measured = (
        correlation, log_ratio(distance + 0.03, 1.0), log_ratio(kin[WIDTH], families[oldest, WIDTH]),
        kin[TENURE] / (kin[TENURE] + 20), kin[TENURE] / (families[oldest, TENURE] + 1),
        math.log(min(kin[STREAK], 30.0)), kin[ENTRY] / (1 + kin[STREAK] / 30),
    )  # fmt: skip
    for k, value in enumerate(measured):
        cues[k] = value


@allocating
def _describe_p_wave(shape: Floats, templates: Floats, normal: int, cues: Floats) -> None:
    onset = onset_of(templates[normal])
    own, punctual = atrial(shape, onset), atrial(templates[_PUNCTUAL], onset)
    cues[0], cues[1] = p_likeness(own, atrial(templates[normal], onset))
    cues[2], cues[3] = p_likeness(own, punctual)
    cues[4], cues[5] = p_likeness(own, atrial(templates[_PREVIOUS], onset))
    cues[6] = log_ratio(dot(own, own), dot(punctual, punctual)) / 2
    height, rested = form(templates[normal])[0], atrial(templates[_RESTED], onset)
    cues[7] = log_ratio(math.sqrt(dot(own, own)), height)
    cues[8], cues[9] = p_likeness(own, rested)
    cues[10] = p_likeness(punctual, rested)[0]
    cues[11] = p_likeness(own, atrial(templates[_LATEST], onset))[0]
    cues[12] = log_ratio(math.sqrt(dot(punctual, punctual)), height)


@allocating
def _describe_atria(
    wave: Samples,
    centre: float,
    intervals: Floats,
    shape: Floats,
    templates: Floats,
    normal: int,
    usual: bool,
    cues: Floats,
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
