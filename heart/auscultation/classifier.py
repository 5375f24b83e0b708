"""Normal or abnormal: a Gaussian process over the features of known recordings.

Its kernel has a linear term in the murmur features, and radial terms that act only near known recordings.
A rule that holds for any stethoscope is added: a loud systole is a murmur.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..ml import weights
from ..ml.weights import NamedArrays
from ..signal import Samples
from .analyser import Assessment
from .features import CycleFeatures, features, systolic_murmur
from .spectrogram import BANDS

MODELS = {"wide": BANDS, "narrow": 11}
"""How many bands each hears: up to 915 Hz, and up to 445 Hz for sampling rates under `WIDE_RATE`."""

WIDE_RATE = 1900
STEP = 1 / 12  # features are held as whole numbers of this share of their standard deviation
_FURTHEST = 3  # standard deviations
_UNDECIDED = 0.02  # probabilities this close to a half
_AUDIBLE_DB = 3.5
_LOUD_DB, _LOUD_SPREAD_DB, _SUREST = 8.0, 1.5, 0.97


def standardised(rows: Samples, model: NamedArrays) -> NDArray[np.int8]:
    scores = np.clip((rows - model["mean"]) / model["spread"], -_FURTHEST, _FURTHEST)
    return np.asarray(np.round(scores / STEP), np.int8)


def kernel(some: NDArray[np.int8], others: NDArray[np.int8], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
    """The covariance of each of `some` rows with each of the `others`. `sizes` split a row into groups."""
    a, b = (
        CycleFeatures(*np.hsplit(np.float32(STEP) * rows, np.cumsum(sizes)[:-1])) for rows in (some, others)
    )
    linear = _products(np.hstack((a.contrast, a.murmur)), np.hstack((b.contrast, b.murmur)))
    whole = _rbf(*(np.hstack((x.contrast, x.timbre, x.steadiness)) for x in (a, b)))
    return 0.5 * linear + 0.5 * _rbf(a.timbre, b.timbre) * (linear + 1) + whole


def _products(a: Samples, b: Samples) -> NDArray[np.float64]:
    return np.asarray(a @ b.T / a.shape[1], np.float64)


def _rbf(a: Samples, b: Samples) -> NDArray[np.float64]:
    return np.asarray(np.exp(_products(a, b) - ((a**2).mean(axis=1)[:, None] + (b**2).mean(axis=1)) / 2))


def assess(timings: Samples, cycles: Samples, rate: float) -> Assessment:
    name = "wide" if rate >= WIDE_RATE else "narrow"
    model, cycles = weights.load(f"sound_verdict_{name}"), cycles[..., : MODELS[name]]
    row = standardised(np.concatenate(features(timings, cycles))[None], model)
    by_similarity = _logistic(kernel(row, model["known"], model["sizes"])[0] @ model["votes"])
    db, hz = systolic_murmur(cycles)
    by_loudness = _SUREST * _logistic((db - _LOUD_DB) / _LOUD_SPREAD_DB)
    abnormal = min(max(1 - (1 - by_similarity) * (1 - by_loudness), 1 - _SUREST), _SUREST)
    measures = {"p_abnormal": round(abnormal, 3), "systole_db": round(db, 1), "systole_hz": round(hz, -1)}
    description = f"systole is {db:.0f} dB louder than diastole near {round(hz, -1):.0f} Hz"
    description = description if db >= _AUDIBLE_DB else "systole is quiet"
    if abs(abnormal - 0.5) < _UNDECIDED:
        return Assessment(
            "unsure", 0.5, f"{description}; as like normal recordings as abnormal ones", measures
        )
    if abnormal < 0.5:
        return Assessment(
            "normal", 1 - abnormal, f"{description}; the cycles resemble normal recordings", measures
        )
    reason = "a murmur" if db >= _LOUD_DB else "the cycles resemble abnormal recordings"
    return Assessment("abnormal", abnormal, f"{description}; {reason}", measures)


def _logistic(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
