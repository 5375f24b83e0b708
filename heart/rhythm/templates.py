"""A subject's running beat templates, and the features that compare each new beat with them.

No feature depends on the signal's unit or polarity.
"""

import math

import numpy as np

from ..jit import allocating, allocating_kernel, helper
from ..signal import Floats, Samples
from .clusters import (
    CLUSTERS,
    COUNT,
    IS_NORMAL,
    MEAN_EARLY,
    MEAN_LATE_AFTER,
    NORMAL_BEATS,
    P_WAVE,
    RECENT_SHARE,
    RUN_LENGTH,
    RUN_PREMATURITY,
    SAME_CLUSTER,
    SCATTER,
    WIDTH,
    add_member,
    blend,
    choose_normal,
    fit,
    longest_normal,
    nearest,
    new_cluster,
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
    flutter_waves,
    form,
    noise_level,
    onset_of,
    p_correlation,
)
from .numerics import compare, dot, log_ratio, mean, near

SIMILARITY, MEMBERSHIP, P_FEATURES, HISTORY, ATRIAL = 22, 17, 13, 7, 16
SHAPE = SIMILARITY + MEMBERSHIP + P_FEATURES + HISTORY
"""How many features of each sort there are."""

_PREVIOUS, _ON_TIME_BEATS, _AFTER_PAUSE_BEATS, _LATEST = range(CLUSTERS, CLUSTERS + 4)
"""After the clusters' templates: the previous beat; the normal beats on time, after a pause, and of late."""

_CORRELATION = 0
"""Where the features hold the correlation with the normal template."""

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
        self._families = np.zeros((CLUSTERS, IS_NORMAL + 1))

    def add(self, wave: Samples, age: float, after: float | None, intervals: IntervalFeatures) -> None:
        """Take in the beat that lies `age` seconds before the end of `wave`, and `after` before the next."""
        peak = max(SPAN - 1 - age * RATE, 0.0)
        room = max((after or math.inf) - 0.08, 0.15) * RATE
        known = self._templates, self._families
        _add(wave, peak, room, intervals.recent, intervals.timing, *known, self.shape, self.atrial)


@allocating_kernel
def _add(
    wave: Samples,
    peak: float,
    room: float,
    intervals: Floats,
    timing: Floats,
    templates: Floats,
    clusters: Floats,
    features: Floats,
    atrial_features: Floats,
) -> None:
    centre = centre_of(wave, peak)
    shape = cut(wave, centre, peak + room)
    own, distance, shift = nearest(shape, templates, clusters)
    if shift:
        shape = cut(wave, centre + shift, peak + room)
    if distance > SAME_CLUSTER:
        own = new_cluster(shape, templates, clusters)
    onset = onset_of(templates[own])
    p_wave = p_correlation(atrial(shape, onset), atrial(templates[own], onset))[0]
    add_member(clusters, own, timing[EARLY], timing[LATE_AFTER], p_wave, distance, form(templates[own])[3])
    normal = choose_normal(clusters)
    _describe_similarity(shape, templates[normal], templates[_PREVIOUS], clusters[normal, SCATTER], features)
    _describe_cluster(templates, clusters, own, normal, distance, features[SIMILARITY:])
    _describe_p_wave(shape, templates, normal, features[SIMILARITY + MEMBERSHIP :])
    _describe_history(shape, templates, clusters, own, normal, features[SHAPE - HISTORY :])
    usual = features[_CORRELATION] > _USUAL_SHAPE
    _describe_atria(wave, centre, intervals, shape, templates, normal, usual, atrial_features)
    blend(templates[own], shape, max(1 / clusters[own, COUNT], 1 / _TEMPLATE_BEATS))
    blend(templates[_PREVIOUS], shape, 1.0)
    if usual:
        blend(templates[_LATEST], shape, 1 / 3)
        if timing[AGAINST_SINUS] > _ON_TIME:
            blend(templates[_ON_TIME_BEATS], shape, 1 / _TEMPLATE_BEATS)
        if timing[EARLY] > _AFTER_PAUSE:
            blend(templates[_AFTER_PAUSE_BEATS], shape, 1 / 6)


@helper
def _describe_similarity(
    shape: Floats, normal: Floats, previous: Floats, scatter: float, features: Floats
) -> None:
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
        log_ratio(noise_level(shape), usual_height), log_ratio(noise_level(shape), noise_level(normal)),
        fit(shape, previous)[0], previous_correlation, log_ratio(previous_distance + 0.03, 1.0),
        compare(shape[QRS_FROM:CENTRE], normal[QRS_FROM:CENTRE])[0],
        compare(shape[CENTRE:QRS_TO], normal[CENTRE:QRS_TO])[0],
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value


@helper
def _describe_cluster(
    templates: Floats, clusters: Floats, own: int, normal: int, distance: float, features: Floats
) -> None:
    mine, usual = clusters[own], clusters[normal]
    beats = 0.0
    for cluster in range(CLUSTERS):
        beats += clusters[cluster, COUNT]
    measured = (
        mine[IS_NORMAL], math.log(mine[COUNT]), mine[COUNT] / beats,
        mine[RECENT_SHARE], mine[MEAN_EARLY],
        mine[MEAN_LATE_AFTER], mine[P_WAVE],
        log_ratio(distance + 0.03, 1.0), math.log(mine[WIDTH]),
        fit(templates[own], templates[normal])[0],
        usual[COUNT] / beats, usual[RECENT_SHARE], usual[MEAN_EARLY], usual[P_WAVE], math.log(usual[WIDTH]),
        log_ratio(usual[SCATTER] + 0.03, 1.0), 1 / beats,
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value


@helper
def _describe_history(
    shape: Floats, templates: Floats, clusters: Floats, own: int, normal: int, features: Floats
) -> None:
    mine, oldest = clusters[own], longest_normal(clusters, normal)
    correlation, distance, _ = fit(shape, templates[oldest])
    measured = (
        correlation, log_ratio(distance + 0.03, 1.0), log_ratio(mine[WIDTH], clusters[oldest, WIDTH]),
        mine[NORMAL_BEATS] / (mine[NORMAL_BEATS] + 20),
        mine[NORMAL_BEATS] / (clusters[oldest, NORMAL_BEATS] + 1),
        math.log(min(mine[RUN_LENGTH], 30.0)), mine[RUN_PREMATURITY] / (1 + mine[RUN_LENGTH] / 30),
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[k] = value


@allocating
def _describe_p_wave(shape: Floats, templates: Floats, normal: int, features: Floats) -> None:
    onset = onset_of(templates[normal])
    own, on_time = atrial(shape, onset), atrial(templates[_ON_TIME_BEATS], onset)
    features[0], features[1] = p_correlation(own, atrial(templates[normal], onset))
    features[2], features[3] = p_correlation(own, on_time)
    features[4], features[5] = p_correlation(own, atrial(templates[_PREVIOUS], onset))
    features[6] = log_ratio(dot(own, own), dot(on_time, on_time)) / 2
    height, after_pause = form(templates[normal])[0], atrial(templates[_AFTER_PAUSE_BEATS], onset)
    features[7] = log_ratio(math.sqrt(dot(own, own)), height)
    features[8], features[9] = p_correlation(own, after_pause)
    features[10] = p_correlation(on_time, after_pause)[0]
    features[11] = p_correlation(own, atrial(templates[_LATEST], onset))[0]
    features[12] = log_ratio(math.sqrt(dot(on_time, on_time)), height)


@allocating
def _describe_atria(
    wave: Samples,
    centre: float,
    intervals: Floats,
    shape: Floats,
    templates: Floats,
    normal: int,
    usual: bool,
    features: Floats,
) -> None:
    """Only a beat of the usual shape shows the atria; after another the last features stand."""
    in_a_row = usual * features[0] * features[1]
    features[1], features[0], features[2] = features[0], usual, in_a_row
    features[3] = in_a_row * (1 - near(intervals[0] - intervals[1], 0.05))
    if not usual:
        return
    onset, height = onset_of(templates[normal]), form(templates[normal])[0]
    own, latest = atrial(shape, onset), atrial(templates[_LATEST], onset)
    on_time, settled = atrial(templates[_ON_TIME_BEATS], onset), atrial(templates[normal], onset)
    repeat, cycle, opposite, activity = flutter_waves(wave, centre, intervals)
    size = math.sqrt(dot(latest, latest))
    measured = p_correlation(own, latest) + p_correlation(own, settled) + (
        p_correlation(own, on_time)[0], log_ratio(size, height), log_ratio(size, math.sqrt(dot(own, own))),
        log_ratio(noise_level(shape), height), repeat, cycle, opposite, log_ratio(activity, height),
    )  # fmt: skip
    for k, value in enumerate(measured):
        features[4 + k] = value
