"""A subject's running beat templates, and the features that compare each new beat with them.

No feature depends on the signal's unit or polarity.
"""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from ..jit import allocating, allocating_kernel, helper
from ..jit.intrinsics import fields
from ..ml import features
from ..ml.features import feature_names, feature_table
from ..signal import Floats, Samples
from .beat_context import CONTEXT, SCORED, USUAL, describe_context, score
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
from .intervals import TIMING, IntervalFeatures
from .kernel_math import TINY, clip, compare, dot, log_ratio, mean, near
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
from .premature_beats import HISTORY, ORIGIN, bare_stretch, describe_bare, describe_coupling, forget_bare
from .qrs_detail import (
    QRS_DETAIL,
    describe_against_punctual,
    describe_changes,
    describe_start,
    exact_shift,
    slopes_of,
)

SHAPE = feature_table(
    """
    correlation distance distance_vs_scatter height_vs_normal slope_vs_normal width_vs_normal
    bulk_vs_normal width bulk steepness normal_bulk t_correlation t_distance t_size t_concordance noise
    noise_vs_normal previous_fit previous_correlation previous_distance early_correlation late_correlation
    is_normal count share recent_share mean_early mean_late_after mean_p_wave own_distance cluster_width
    cluster_fit normal_share normal_recent_share normal_early normal_p_wave normal_width normal_scatter
    few_beats p_normal pr_normal p_on_time pr_on_time p_previous pr_previous p_size_vs_on_time p_size
    p_after_pause pr_after_pause p_on_time_vs_after_pause p_latest p_size_on_time oldest_correlation
    oldest_distance width_vs_oldest time_as_normal time_vs_oldest run_length run_prematurity
    mixture mixture_fit
    """
)
"""A beat against the normal template; its cluster; its P wave; the clusters' history; and fusion."""

PER_LEAD = SHAPE, CONTEXT, QRS_DETAIL, ORIGIN
_CONTEXT_FROM, _DETAIL_FROM, _ORIGIN_FROM, _WIDTH = accumulate(map(features.width, PER_LEAD))
_SCORED = np.array([feature_names(*PER_LEAD).index(name) for name in SCORED])

ATRIAL = feature_table(
    """
    usual previous_usual three_usual irregular_usual p_latest pr_latest p_normal pr_normal p_on_time
    p_size p_coherence noise flutter_repeat flutter_cycle flutter_opposite activity
    """
)
"""The activity of the atria before a beat. `p_` is where a P wave lies, and `pr_` all before the QRS."""

_PREVIOUS, _SECOND, _PUNCTUAL, _ON_TIME_BEATS, _AFTER_PAUSE_BEATS, _LATEST = range(CLUSTERS, CLUSTERS + 6)
"""After the clusters' templates: the two beats before; the punctual normal beats, exactly aligned; and for
the P wave, the normal beats on time, after a pause, and of late."""


_USUAL_SHAPE, _ON_TIME = 0.8, -0.08
"""Limits on the correlation with the normal template, and on the log of an interval over the sinus one."""
_AFTER_PAUSE = 0.15
"""The logarithm of an interval over the local mean, from which on the sinus node has surely had its turn."""
_PAUSE_FOLLOWS = 0.2
"""The logarithm of the next interval over the last, from which on a beat was not punctual."""
_TEMPLATE_BEATS, _PUNCTUAL_BEATS = 16, 10


class TemplateFeatures:
    """`shape` describes the newest beat by the tables of `PER_LEAD`, and `atrial` the atria before it."""

    def __init__(self) -> None:
        self.shape = np.zeros(_WIDTH, np.float32)
        self.atrial = np.zeros(features.width(ATRIAL), np.float32)
        self._templates = np.zeros((_LATEST + 1, LENGTH))
        self._clusters = np.zeros((CLUSTERS, IS_NORMAL + 1))
        self._usual, self._history = np.zeros(USUAL.itemsize // 8), np.zeros(HISTORY.itemsize // 8)

    def add(self, wave: Samples, age: float, after: float | None, intervals: IntervalFeatures) -> None:
        """Take in the beat that lies `age` seconds before the end of `wave`, and `after` before the next."""
        peak = max(SPAN - 1 - age * RATE, 0.0)
        room = max((after or math.inf) - 0.08, 0.15) * RATE
        known = self._templates, self._clusters, self._usual, self._history
        _add(wave, peak, room, intervals.recent, intervals.timing, *known, self.shape, self.atrial)


@allocating_kernel
def _add(
    wave: Samples,
    peak: float,
    room: float,
    intervals: Floats,
    timing_features: Samples,
    templates: Floats,
    clusters: Floats,
    usual_values: Floats,
    history_values: Floats,
    shape_features: Samples,
    atrial_features: Samples,
) -> None:
    timing, out = fields(timing_features, TIMING), fields(shape_features, SHAPE)
    centre = centre_of(wave, peak)
    shape = cut(wave, centre, peak + room)
    own, distance, shift = nearest(shape, templates, clusters)
    if shift:
        shape = cut(wave, centre + shift, peak + room)
    if distance > SAME_CLUSTER:
        own = new_cluster(shape, templates, clusters)
    onset = onset_of(templates[own])
    p_wave = p_correlation(atrial(shape, onset), atrial(templates[own], onset))[0]
    add_member(clusters, own, timing.early, timing.late_after, p_wave, distance, form(templates[own])[3])
    normal = choose_normal(clusters)
    _describe_similarity(shape, templates[normal], templates[_PREVIOUS], clusters[normal, SCATTER], out)
    _describe_cluster(templates, clusters, own, normal, distance, out)
    _describe_p_wave(shape, templates, normal, out)
    _describe_history(shape, templates, clusters, own, normal, out)
    _describe_fusion(shape, templates, clusters, normal, out)
    known, context = fields(usual_values, USUAL), fields(shape_features[_CONTEXT_FROM:], CONTEXT)
    describe_context(out, timing, intervals, known, context)
    is_typical = own == normal and _is_punctual(context)
    detail = fields(shape_features[_DETAIL_FROM:], QRS_DETAIL)
    aligned = _describe_qrs(wave, centre + shift, peak + room, shape, templates, own, known.punctual, detail)
    oldest, is_fast = longest_normal(clusters, normal), known.run > 0
    describe_changes(
        slopes_of(shape), templates[_PREVIOUS], templates[_SECOND], templates[oldest], is_fast, detail
    )
    score(shape_features, _SCORED, is_typical, known, context)
    history, origin = fields(history_values, HISTORY), fields(shape_features[_ORIGIN_FROM:], ORIGIN)
    rr, count = math.exp(intervals[0]), clusters[own, COUNT]
    forget_bare(own, count > 1, history, origin)
    if out.previous_correlation > _USUAL_SHAPE and not timing.no_before:
        previous = round(peak - rr * RATE + history.previous_offset)
        bare = bare_stretch(wave, previous, round(centre + shift) + onset - CENTRE, is_typical, history)
        describe_bare(bare, own, normal, is_typical, history, origin)
    history.previous_offset = centre + shift - peak
    describe_coupling(context, rr, own, normal, count, history, origin)
    usual = out.correlation > _USUAL_SHAPE
    _describe_atria(wave, centre, intervals, shape, templates, normal, usual, fields(atrial_features, ATRIAL))
    blend(templates[own], shape, max(1 / clusters[own, COUNT], 1 / _TEMPLATE_BEATS))
    blend(templates[_SECOND], templates[_PREVIOUS], 1.0)
    blend(templates[_PREVIOUS], shape, 1.0)
    if is_typical:
        blend(templates[_PUNCTUAL], aligned, max(1 / known.punctual, 1 / _PUNCTUAL_BEATS))
    if usual:
        blend(templates[_LATEST], shape, 1 / 3)
        if timing.before_vs_sinus > _ON_TIME:
            blend(templates[_ON_TIME_BEATS], shape, 1 / _TEMPLATE_BEATS)
        if timing.early > _AFTER_PAUSE:
            blend(templates[_AFTER_PAUSE_BEATS], shape, 1 / 6)


@helper
def _is_punctual(context: Any) -> bool:
    before: float = context.before_vs_nn
    return before > _ON_TIME and context.after_vs_nn - before < _PAUSE_FOLLOWS


@allocating
def _describe_qrs(
    wave: Samples, centre: float, stop: float, shape: Floats, templates: Floats, own: int, seen: int, out: Any
) -> Floats:
    """Gives the beat, aligned with the template of the punctual beats, of which `seen` have come."""
    punctual = templates[_PUNCTUAL]
    if not seen:
        blend(punctual, shape, 1.0)
    slopes, usual = slopes_of(shape), slopes_of(punctual)
    aligned = cut(wave, centre + exact_shift(slopes, usual), stop)
    describe_against_punctual(aligned, punctual, usual, out)
    describe_start(slopes, templates[own], punctual, usual, out)
    return aligned


@helper
def _describe_similarity(shape: Floats, normal: Floats, previous: Floats, scatter: float, out: Any) -> None:
    correlation, distance, _ = fit(shape, normal)
    height, steepest, area, width, bulk = form(shape)
    usual_height, usual_steepest, _, usual_width, usual_bulk = form(normal)
    t_wave, usual_t_wave = shape[QRS_TO:], normal[QRS_TO:]
    t_correlation, t_distance = compare(t_wave, usual_t_wave)
    previous_correlation, previous_distance, _ = fit(previous, normal)
    out.correlation = correlation
    out.distance = log_ratio(distance + 0.03, 1.0)
    out.distance_vs_scatter = log_ratio(distance + 0.03, scatter + 0.03)
    out.height_vs_normal = log_ratio(height, usual_height)
    out.slope_vs_normal = log_ratio(steepest, usual_steepest)
    out.width_vs_normal = log_ratio(width, usual_width)
    out.bulk_vs_normal = log_ratio(bulk, usual_bulk)
    out.width = math.log(width)
    out.bulk = math.log(bulk)
    out.steepness = log_ratio(steepest, height)
    out.normal_bulk = math.log(usual_bulk)
    out.t_correlation = t_correlation
    out.t_distance = log_ratio(t_distance + 0.03, 1.0)
    out.t_size = log_ratio(dot(t_wave, t_wave), dot(usual_t_wave, usual_t_wave)) / 2
    out.t_concordance = math.tanh(mean(t_wave[:40]) * area / height**2)
    out.noise = log_ratio(noise_level(shape), usual_height)
    out.noise_vs_normal = log_ratio(noise_level(shape), noise_level(normal))
    out.previous_fit = fit(shape, previous)[0]
    out.previous_correlation = previous_correlation
    out.previous_distance = log_ratio(previous_distance + 0.03, 1.0)
    out.early_correlation = compare(shape[QRS_FROM:CENTRE], normal[QRS_FROM:CENTRE])[0]
    out.late_correlation = compare(shape[CENTRE:QRS_TO], normal[CENTRE:QRS_TO])[0]


@helper
def _describe_cluster(
    templates: Floats, clusters: Floats, own: int, normal: int, distance: float, out: Any
) -> None:
    mine, usual = clusters[own], clusters[normal]
    beats = 0.0
    for cluster in range(CLUSTERS):
        beats += clusters[cluster, COUNT]
    out.is_normal = mine[IS_NORMAL]
    out.count = math.log(mine[COUNT])
    out.share = mine[COUNT] / beats
    out.recent_share = mine[RECENT_SHARE]
    out.mean_early = mine[MEAN_EARLY]
    out.mean_late_after = mine[MEAN_LATE_AFTER]
    out.mean_p_wave = mine[P_WAVE]
    out.own_distance = log_ratio(distance + 0.03, 1.0)
    out.cluster_width = math.log(mine[WIDTH])
    out.cluster_fit = fit(templates[own], templates[normal])[0]
    out.normal_share = usual[COUNT] / beats
    out.normal_recent_share = usual[RECENT_SHARE]
    out.normal_early = usual[MEAN_EARLY]
    out.normal_p_wave = usual[P_WAVE]
    out.normal_width = math.log(usual[WIDTH])
    out.normal_scatter = log_ratio(usual[SCATTER] + 0.03, 1.0)
    out.few_beats = 1 / beats


@helper
def _describe_history(
    shape: Floats, templates: Floats, clusters: Floats, own: int, normal: int, out: Any
) -> None:
    mine, oldest = clusters[own], longest_normal(clusters, normal)
    correlation, distance, _ = fit(shape, templates[oldest])
    out.oldest_correlation = correlation
    out.oldest_distance = log_ratio(distance + 0.03, 1.0)
    out.width_vs_oldest = log_ratio(mine[WIDTH], clusters[oldest, WIDTH])
    out.time_as_normal = mine[NORMAL_BEATS] / (mine[NORMAL_BEATS] + 20)
    out.time_vs_oldest = mine[NORMAL_BEATS] / (clusters[oldest, NORMAL_BEATS] + 1)
    out.run_length = math.log(min(mine[RUN_LENGTH], 30.0))
    out.run_prematurity = mine[RUN_PREMATURITY] / (1 + mine[RUN_LENGTH] / 30)


@helper
def _describe_fusion(shape: Floats, templates: Floats, clusters: Floats, normal: int, out: Any) -> None:
    """How far the beat lies on the way from the normal template to the commonest early one, and how truly."""
    other, highest = normal, 0.0
    for cluster in range(CLUSTERS):
        earliness = -clusters[cluster, COUNT] * clusters[cluster, MEAN_EARLY]
        if cluster != normal and earliness > highest:
            other, highest = cluster, earliness
    along = way = departure = TINY
    for k in range(QRS_FROM, LENGTH):
        step, off = templates[other, k] - templates[normal, k], shape[k] - templates[normal, k]
        along, way, departure = along + step * off, way + step * step, departure + off * off
    out.mixture = clip(along / way, 1.5) * (other != normal)
    out.mixture_fit = along / math.sqrt(way * departure) * (other != normal)


@allocating
def _describe_p_wave(shape: Floats, templates: Floats, normal: int, out: Any) -> None:
    onset = onset_of(templates[normal])
    own, on_time = atrial(shape, onset), atrial(templates[_ON_TIME_BEATS], onset)
    out.p_normal, out.pr_normal = p_correlation(own, atrial(templates[normal], onset))
    out.p_on_time, out.pr_on_time = p_correlation(own, on_time)
    out.p_previous, out.pr_previous = p_correlation(own, atrial(templates[_PREVIOUS], onset))
    out.p_size_vs_on_time = log_ratio(dot(own, own), dot(on_time, on_time)) / 2
    height, after_pause = form(templates[normal])[0], atrial(templates[_AFTER_PAUSE_BEATS], onset)
    out.p_size = log_ratio(math.sqrt(dot(own, own)), height)
    out.p_after_pause, out.pr_after_pause = p_correlation(own, after_pause)
    out.p_on_time_vs_after_pause = p_correlation(on_time, after_pause)[0]
    out.p_latest = p_correlation(own, atrial(templates[_LATEST], onset))[0]
    out.p_size_on_time = log_ratio(math.sqrt(dot(on_time, on_time)), height)


@allocating
def _describe_atria(
    wave: Samples,
    centre: float,
    intervals: Floats,
    shape: Floats,
    templates: Floats,
    normal: int,
    usual: bool,
    out: Any,
) -> None:
    """Only a beat of the usual shape shows the atria; after another the last features stand."""
    in_a_row = usual * out.usual * out.previous_usual
    out.previous_usual, out.usual, out.three_usual = out.usual, usual, in_a_row
    out.irregular_usual = in_a_row * (1 - near(intervals[0] - intervals[1], 0.05))
    if not usual:
        return
    onset, height = onset_of(templates[normal]), form(templates[normal])[0]
    own, latest = atrial(shape, onset), atrial(templates[_LATEST], onset)
    on_time, settled = atrial(templates[_ON_TIME_BEATS], onset), atrial(templates[normal], onset)
    out.flutter_repeat, out.flutter_cycle, out.flutter_opposite, activity = flutter_waves(
        wave, centre, intervals
    )
    size = math.sqrt(dot(latest, latest))
    out.p_latest, out.pr_latest = p_correlation(own, latest)
    out.p_normal, out.pr_normal = p_correlation(own, settled)
    out.p_on_time = p_correlation(own, on_time)[0]
    out.p_size, out.p_coherence = log_ratio(size, height), log_ratio(size, math.sqrt(dot(own, own)))
    out.noise, out.activity = log_ratio(noise_level(shape), height), log_ratio(activity, height)
