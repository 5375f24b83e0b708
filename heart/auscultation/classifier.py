"""Normal or abnormal: a Gaussian process over the features of known recordings.

Its kernel has a linear term in the signs of a murmur, which holds for any stethoscope, and local terms,
which speak only for takes that sound like known ones.
"""

import math

import numpy as np
from numpy.typing import NDArray

from . import weights
from .cycles import Row
from .features import MURMUR, QUIET, SYSTOLE, Features, features, typical
from .listener import Opinion
from .spectrogram import BANDS, CENTRES_HZ
from .weights import Weights

MODELS = {"wide": BANDS, "narrow": 11}
"""How many bands each hears: up to 915 Hz, and up to 445 Hz for sampling rates under `WIDE_RATE`."""

WIDE_RATE = 1900
STEP = 1 / 12  # features are held as whole numbers of this share of their standard deviation
_FURTHEST = 3  # standard deviations
_UNDECIDED = 0.02  # probabilities this close to a half
_AUDIBLE_DB = 3.5


def standardised(rows: Row, model: Weights) -> NDArray[np.int8]:
    scores = np.clip((rows - model["mean"]) / model["spread"], -_FURTHEST, _FURTHEST)
    return np.asarray(np.round(scores / STEP), np.int8)


def kernel(some: NDArray[np.int8], others: NDArray[np.int8], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
    """The likeness of each of `some` rows to each of the `others`. `sizes` are those of the `Features`."""
    a, b = (Features(*np.hsplit(np.float32(STEP) * rows, np.cumsum(sizes)[:-1])) for rows in (some, others))
    linear = _products(np.hstack((a.contrast, a.murmur)), np.hstack((b.contrast, b.murmur)))
    whole = _nearness(*(np.hstack((x.contrast, x.timbre, x.steadiness)) for x in (a, b)))
    return 0.5 * linear + 0.5 * _nearness(a.timbre, b.timbre) * (linear + 1) + whole


def _products(a: Row, b: Row) -> NDArray[np.float64]:
    return np.asarray(a @ b.T / a.shape[1], np.float64)


def _nearness(a: Row, b: Row) -> NDArray[np.float64]:
    return np.asarray(np.exp(_products(a, b) - ((a**2).mean(axis=1)[:, None] + (b**2).mean(axis=1)) / 2))


def judge(timings: Row, cycles: Row, rate: float) -> Opinion:
    name = "wide" if rate >= WIDE_RATE else "narrow"
    model, cycles = weights.load(name), cycles[..., : MODELS[name]]
    row = standardised(np.concatenate(features(timings, cycles))[None], model)
    odds = math.exp(kernel(row, model["known"], model["sizes"])[0] @ model["votes"])
    abnormal = odds / (1 + odds)
    usual = typical(cycles)[:, MURMUR]
    excess = 10 * (usual[SYSTOLE].mean(axis=0) - usual[QUIET].mean(axis=0))
    db, hz = round(float(excess.max()), 1), round(float(CENTRES_HZ[MURMUR][excess.argmax()]), -1)
    measures = {"p_abnormal": round(abnormal, 3), "systole_db": db, "systole_hz": hz}
    heard = f"systole is {db:.0f} dB over diastole near {hz:.0f} Hz" if db >= _AUDIBLE_DB else "systole is quiet"
    if abs(abnormal - 0.5) < _UNDECIDED:
        return Opinion("unsure", 0.5, f"{heard}; as like normal recordings as abnormal ones", measures)
    if abnormal > 0.5:
        return Opinion("abnormal", abnormal, f"{heard}; the cycles resemble abnormal recordings", measures)
    return Opinion("normal", 1 - abnormal, f"{heard}; the cycles resemble normal recordings", measures)
