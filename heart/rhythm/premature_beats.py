"""What tells where a premature beat came from, apart from its QRS complex.

An atrial one has a P wave, often hidden in the T wave before it, and it resets the sinus node as the
subject's other atrial beats do. A ventricular one has neither, and a steady coupling interval.
"""

import math
from typing import Any

import numpy as np

from ..jit import allocating, helper
from ..ml.features import feature_table
from ..signal import Floats, Samples
from .clusters import CLUSTERS
from .kernel_math import clip, cosine, dot, log_ratio, mean, near

ORIGIN = feature_table(
    """
    t_is_known bare_size bare_correlation bare_vs_cluster cluster_bare_size bare_clarity cluster_vs_early
    atrial_share coupling_vs_atrial pause_vs_atrial cluster_compensated coupling_scatter coupling
    """
)
"""`bare` is the stretch before the QRS complex, once the usual T wave is taken away."""

_BARE, _T_WAVE = 20, 80
"""Lengths, in slopes that lie 10 ms apart."""
_QRS_END, _P_WAVE = 26, 36
"""In samples: from the centre of a beat to the end of its QRS complex, and from a P wave to the next one."""
_EARLY, _PREMATURE = -0.08, -0.12
"""Logarithms of an interval over the usual one."""
_PUNCTUAL = CLUSTERS

HISTORY = np.dtype(
    [
        ("t_wave", "f8", (_T_WAVE,)),
        ("bare", "f8", (CLUSTERS + 1, _BARE)),
        ("bare_counts", "f8", (CLUSTERS + 1,)),
        *((name, "f8", (CLUSTERS,)) for name in ("compensated", "coupling", "coupling_scatter")),
        *((name, "f8") for name in ("bare_noise", "atrial_share", "atrial_before", "atrial_pair")),
        *((name, "f8") for name in ("atrial_count", "previous_offset")),
    ]
)
"""Running means. `bare` has a row for each cluster, and one for the punctual normal beats.

The normal cluster's row is that of its other beats. `atrial_` is of the early beats of normal shape.
`previous_offset` is how far the centre of the last beat lay from its peak.
"""


@helper
def _slope(wave: Samples, at: int) -> float:
    """As `morphology.atrial` takes it."""
    i = min(max(at, 7), len(wave) - 1)
    slope: float = float(wave[i]) + wave[i - 1] + wave[i - 2] - wave[i - 5] - wave[i - 6] - wave[i - 7]
    return slope


@allocating
def bare_stretch(wave: Samples, previous: int, onset: int, is_typical: bool, known: Any) -> Floats:
    """The slopes before `onset`, less the T wave of the beat at `previous`. A typical beat teaches that."""
    bare, t_wave = np.zeros(_BARE), known.t_wave
    for j in range(_BARE):
        at = onset - 2 * (_BARE - 1 - j)
        age = at - previous
        if age > _QRS_END:
            usual = (t_wave[age // 2] + t_wave[(age + 1) // 2]) / 2 if age < 2 * _T_WAVE - 2 else 0.0
            bare[j] = _slope(wave, at) - usual
    level = mean(bare)
    for j in range(_BARE):
        bare[j] -= level
    if is_typical:
        share = max(1 / (known.bare_counts[_PUNCTUAL] + 1), 1 / 8)
        for j in range(_QRS_END // 2, _T_WAVE):
            at = previous + 2 * j
            t_wave[j] += share * ((_slope(wave, at) if at < onset - _P_WAVE else 0.0) - t_wave[j])
    return bare


@helper
def forget_bare(own: int, is_old: bool, known: Any, out: Any) -> None:
    """Clears the last beat's features, and the mean of a cluster whose place a new one has taken."""
    known.bare_counts[own] *= is_old
    out.t_is_known = out.bare_size = out.bare_correlation = out.bare_vs_cluster = 0.0
    out.cluster_bare_size = out.bare_clarity = out.cluster_vs_early = 0.0


@helper
def describe_bare(bare: Floats, own: int, normal: int, is_typical: bool, known: Any, out: Any) -> None:
    """A cluster's mean brings out a P wave that is too small to be seen in one beat."""
    row = _PUNCTUAL if is_typical else own
    mine, punctual = known.bare[row], known.bare[_PUNCTUAL]
    out.bare_vs_cluster = cosine(bare, mine) * (known.bare_counts[row] > 0)
    known.bare_counts[row] += 1
    share, off = max(1 / known.bare_counts[row], 1 / 12), 0.0
    for j in range(_BARE):
        mine[j] += share * (bare[j] - mine[j])
        off += (bare[j] - mine[j]) ** 2
    known.bare_noise += is_typical * share * (off - known.bare_noise)
    noise = known.bare_noise
    p_wave = dot(punctual, punctual) + noise / 8
    out.t_is_known = 1.0
    out.bare_size = log_ratio(dot(bare, bare), p_wave + noise) / 2
    out.bare_correlation = cosine(bare, punctual)
    out.cluster_bare_size = log_ratio(dot(mine, mine), p_wave + noise / known.bare_counts[row]) / 2
    out.bare_clarity = log_ratio(p_wave, noise) / 2
    out.cluster_vs_early = cosine(mine, known.bare[normal]) * (own != normal)


@helper
def describe_coupling(
    context: Any, rr: float, own: int, normal: int, count: float, known: Any, out: Any
) -> None:
    """`count` is the size of the beat's cluster."""
    before = context.before_vs_nn
    pair = math.log((math.exp(before) + math.exp(context.after_vs_nn)) / 2)
    is_atrial = own == normal and before < _PREMATURE
    is_comparable = known.atrial_count > 0 and before < _EARLY
    out.atrial_share = math.log(known.atrial_share + 0.003)
    out.coupling_vs_atrial = is_comparable * clip(before - known.atrial_before, 0.4)
    out.pause_vs_atrial = is_comparable * clip(pair - known.atrial_pair, 0.3)
    known.atrial_share += (is_atrial - known.atrial_share) / 150
    if is_atrial:
        known.atrial_count += 1
        share = max(1 / known.atrial_count, 1 / 10)
        known.atrial_before += share * (before - known.atrial_before)
        known.atrial_pair += share * (pair - known.atrial_pair)
    share, step = max(1 / count, 1 / 16), min(abs(rr - known.coupling[own]), 0.2) * (count > 1)
    known.compensated[own] += share * (near(pair, 0.03) - known.compensated[own])
    known.coupling_scatter[own] += share * (step - known.coupling_scatter[own])
    known.coupling[own] += share * (rr - known.coupling[own])
    out.cluster_compensated, out.coupling_scatter = known.compensated[own], known.coupling_scatter[own]
    out.coupling = min(known.coupling[own], 1.5)
