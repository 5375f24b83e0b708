"""Clusters of similar beats, each a row of `templates` and a row of statistics.

The normal cluster is the one that is common, narrow, on time and led by a P wave.
"""

import math

from ..jit import helper
from ..signal import Floats
from .kernel_math import clip, compare
from .morphology import LENGTH, QRS_FROM, QRS_TO

CLUSTERS = 8
(
    COUNT,
    RECENT_SHARE,
    MEAN_EARLY,
    MEAN_LATE_AFTER,
    P_WAVE,
    SCATTER,
    WIDTH,
    NORMAL_BEATS,
    RUN_LENGTH,
    RUN_PREMATURITY,
    IS_NORMAL,
) = range(11)
"""The columns of what is known.

`NORMAL_BEATS` counts the beats that a cluster had while it was the normal one, and is slow to fade.
`RUN_LENGTH` counts its latest beats in a row, and `RUN_PREMATURITY` is how early the first of those came.
"""

SAME_CLUSTER = 0.4
"""The greatest distance between a beat and the template of its cluster."""

_MEMORY_BEATS, _NORMAL_MEMORY = 120, 2000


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
def nearest(shape: Floats, templates: Floats, clusters: Floats) -> tuple[int, float, float]:
    """The nearest cluster, its distance and its shift. A large one wins a close call."""
    for cluster in range(CLUSTERS):
        if clusters[cluster, IS_NORMAL]:
            _, distance, shift = fit(shape, templates[cluster])
            if distance < SAME_CLUSTER / 2:
                return cluster, distance, shift
    best, lowest = (0, 2.0, 0.0), 2.0
    for cluster in range(CLUSTERS):
        count = clusters[cluster, COUNT]
        if count > 0:
            _, distance, shift = fit(shape, templates[cluster])
            cost = distance - (0.04 * math.log(1 + count) if distance <= SAME_CLUSTER else 0.0)
            if cost < lowest:
                best, lowest = (cluster, distance, shift if distance <= SAME_CLUSTER else 0.0), cost
    return best


@helper
def new_cluster(shape: Floats, templates: Floats, clusters: Floats) -> int:
    """Start a cluster in the place of the least important one."""
    place, lowest = 0, math.inf
    for cluster in range(CLUSTERS):
        known = clusters[cluster]
        weight = known[COUNT] + 8 * known[RECENT_SHARE] + known[NORMAL_BEATS] / 20 + 1e3 * known[IS_NORMAL]
        if weight < lowest:
            place, lowest = cluster, weight
    for column in range(clusters.shape[1]):
        clusters[place, column] = 0.0
    blend(templates[place], shape, 1.0)
    return place


@helper
def add_member(
    clusters: Floats, own: int, early: float, late: float, p_wave: float, distance: float, width: float
) -> None:
    for cluster in range(CLUSTERS):
        clusters[cluster, COUNT] *= 1 - 1 / _MEMORY_BEATS
        clusters[cluster, RECENT_SHARE] *= 7 / 8
        clusters[cluster, NORMAL_BEATS] *= 1 - 1 / _NORMAL_MEMORY
        clusters[cluster, RUN_LENGTH] *= cluster == own
    known = clusters[own]
    is_first = known[COUNT] == 0
    known[COUNT] += 1
    known[RECENT_SHARE] += 1 / 8
    known[NORMAL_BEATS] += known[IS_NORMAL]
    if not known[RUN_LENGTH]:
        known[RUN_PREMATURITY] = clip(early, 0.6)
    known[RUN_LENGTH] += 1
    share = max(1 / known[COUNT], 1 / 32)
    known[MEAN_EARLY] += share * (clip(early, 0.6) - known[MEAN_EARLY])
    known[MEAN_LATE_AFTER] += share * (clip(late, 0.6) - known[MEAN_LATE_AFTER])
    known[P_WAVE] += share * ((0.0 if is_first else p_wave) - known[P_WAVE])
    known[SCATTER] += share * ((SAME_CLUSTER / 2 if is_first else distance) - known[SCATTER])
    known[WIDTH] = width


@helper
def longest_normal(clusters: Floats, normal: int) -> int:
    """The cluster that has been the normal one for longest. It outlasts a long run of another shape."""
    oldest = normal
    for cluster in range(CLUSTERS):
        if clusters[cluster, NORMAL_BEATS] > clusters[oldest, NORMAL_BEATS]:
            oldest = cluster
    return oldest


@helper
def choose_normal(clusters: Floats) -> int:
    normal, highest = 0, -math.inf
    for cluster in range(CLUSTERS):
        known = clusters[cluster]
        if known[COUNT]:
            score = math.log(known[COUNT]) - 2 * math.log(max(known[WIDTH], 3.5)) + known[P_WAVE]
            score += 5 * min(known[MEAN_EARLY], 0.05) + 0.3 * known[IS_NORMAL]
            if score > highest:
                normal, highest = cluster, score
    for cluster in range(CLUSTERS):
        clusters[cluster, IS_NORMAL] = cluster == normal
    return normal
