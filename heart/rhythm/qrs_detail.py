"""The fine form of a QRS complex, mostly from its slopes, which a shift of the ST segment leaves alone.

A ventricular beat may be so like the normal ones that it joins their cluster and blurs their template.
So the beat is compared with a template of the punctual normal beats only.
"""

import math
from typing import Any

import numpy as np

from ..jit import allocating, helper, vectorised
from ..ml.features import feature_table
from ..signal import Floats
from .kernel_math import TINY, clip, compare, cosine, dot, log_ratio, mean
from .morphology import CENTRE, QRS_FROM, QRS_TO, form, onset_of

AGAINST_PUNCTUAL = (
    "misfit", "early_misfit", "late_misfit", "gain", "stretch", "qrs_residual", "st_residual",
    "punctual_distance", "height_vs_punctual", "bulk_vs_punctual",
)  # fmt: skip

QRS_DETAIL = feature_table(
    " ".join(AGAINST_PUNCTUAL)
    + """
    oldest_misfit previous_misfit second_misfit cluster_misfit greatest_change
    upstroke upstroke_vs_punctual start_correlation start_size sharpness sharpness_vs_punctual
    """
)
"""A `misfit` is a distance between slopes. `greatest_change` is that from beat to beat in a fast run.

The `start` is the first 40 ms, which an aberrantly conducted beat shares with the normal ones.
"""

_FROM, _TO, _REACH = QRS_FROM + 2, QRS_TO - 6, 4
_ST_TO = QRS_TO + 30


@allocating
def slopes_of(shape: Floats) -> Floats:
    """Around the QRS complex only."""
    slopes = np.zeros(QRS_TO + 2)
    for k in range(QRS_FROM - _REACH, len(slopes)):
        slopes[k] = shape[k + 1] - shape[k - 1]
    return slopes


@helper
def _best_shift(slopes: Floats, other: Floats) -> int:
    best, highest = 0, -math.inf
    for shift in range(-_REACH, _REACH + 1):
        product = dot(slopes[_FROM + shift : _TO + shift], other[_FROM:_TO])
        if product > highest:
            best, highest = shift, product
    return best


@helper
def _misfit(slopes: Floats, other: Floats) -> float:
    shift = _best_shift(slopes, other)
    return math.log(min(compare(slopes[_FROM + shift : _TO + shift], other[_FROM:_TO])[1], 3.0) + 0.05)


@helper
def _energy(slopes: Floats) -> float:
    return dot(slopes[QRS_FROM:QRS_TO], slopes[QRS_FROM:QRS_TO]) + TINY


@helper
def exact_shift(slopes: Floats, other: Floats) -> float:
    """How much later the complex lies than the other, to a fraction of a sample."""
    shift, along, size = _best_shift(slopes, other), 0.0, 0.0
    for k in range(_FROM, _TO):
        bend = (other[k + 1] - other[k - 1]) / 2
        along, size = along + slopes[k + shift] * bend, size + bend * bend
    return shift - clip(along / (size * math.sqrt(_energy(slopes) / _energy(other)) + TINY), 0.7)


@allocating
def describe_against_punctual(shape: Floats, punctual: Floats, usual: Floats, out: Any) -> None:
    """`shape` is aligned with the template `punctual`, whose slopes are `usual`."""
    slopes, energy = slopes_of(shape), _energy(usual)
    gain, early, late, stretch = math.sqrt(_energy(slopes) / energy), 0.0, 0.0, 0.0
    for k in range(_FROM, _TO):
        slope = slopes[k] / gain
        error = (slope - usual[k]) ** 2 / energy
        early, late = early + error * (k < CENTRE), late + error * (k >= CENTRE)
        stretch += (slope**2 - usual[k] ** 2) * abs(k - CENTRE)
    out.misfit = math.log(early + late + 0.002) / 2
    out.early_misfit, out.late_misfit = math.log(early + 0.002) / 2, math.log(late + 0.002) / 2
    out.gain, out.stretch = log_ratio(gain, 1.0), clip(stretch / energy / 4, 2.0)
    height, _, _, _, bulk = form(shape)
    usual_height, _, _, _, usual_bulk = form(punctual)
    out.qrs_residual = _residual(shape, punctual, QRS_FROM, QRS_TO, usual_height)
    out.st_residual = _residual(shape, punctual, QRS_TO, _ST_TO, usual_height)
    distance = compare(shape[QRS_FROM:QRS_TO], punctual[QRS_FROM:QRS_TO])[1]
    out.punctual_distance = log_ratio(distance + 0.03, 1.0)
    out.height_vs_punctual, out.bulk_vs_punctual = (
        log_ratio(height, usual_height),
        log_ratio(bulk, usual_bulk),
    )


@helper
def _residual(shape: Floats, template: Floats, start: int, stop: int, height: float) -> float:
    """The log of the size of their difference, without the drift from the QRS complex to the T wave."""
    first = mean(shape[QRS_FROM : QRS_FROM + 4]) - mean(template[QRS_FROM : QRS_FROM + 4])
    last = mean(shape[_ST_TO - 4 : _ST_TO]) - mean(template[_ST_TO - 4 : _ST_TO])
    drift, total = (last - first) / (_ST_TO - QRS_FROM), 0.0
    for k in range(start, stop):
        total += (shape[k] - template[k] - first - drift * (k - QRS_FROM)) ** 2
    return math.log(min(total / (stop - start) / height**2, 20.0) + 1e-4) / 2


@allocating
def describe_changes(
    slopes: Floats, previous: Floats, second: Floats, oldest: Floats, is_fast: bool, out: Any
) -> None:
    """Against the two beats before, and the template that has been the normal one for longest."""
    out.previous_misfit = _misfit(slopes, slopes_of(previous))
    out.second_misfit = _misfit(slopes, slopes_of(second))
    out.oldest_misfit = _misfit(slopes, slopes_of(oldest))
    out.greatest_change = is_fast * max(0.99 * out.greatest_change, math.exp(out.previous_misfit))


@allocating
def describe_start(slopes: Floats, cluster: Floats, punctual: Floats, usual: Floats, out: Any) -> None:
    """From the template of the beat's `cluster`, since the start is small and noise would hide it."""
    own, onset, usual_onset = slopes_of(cluster), onset_of(cluster), onset_of(punctual)
    start, usual_start = own[onset + 3 : onset + 12], usual[usual_onset + 3 : usual_onset + 12]
    out.cluster_misfit = _misfit(own, usual)
    out.upstroke, out.upstroke_vs_punctual = (CENTRE - onset) / 10, (usual_onset - onset) / 10
    out.start_correlation = cosine(start, usual_start)
    out.start_size = log_ratio(dot(start, start), dot(usual_start, usual_start)) / 2
    out.sharpness = log_ratio(_bend_energy(slopes), _energy(slopes))
    out.sharpness_vs_punctual = out.sharpness - log_ratio(_bend_energy(usual), _energy(usual))


@vectorised
def _bend_energy(slopes: Floats) -> float:
    total = 0.0
    for k in range(QRS_FROM, QRS_TO):
        total += (slopes[k + 1] - slopes[k - 1]) ** 2
    return total
