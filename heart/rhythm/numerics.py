"""Small sums that the kernels of this package share. They use loops: numpy's own are slow to compile."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Vector = NDArray[np.float64]

TINY = 1e-30
"""Keeps a flat line from dividing by zero, in any unit."""

# For functions that only kernels call: without wrappers for Python they compile in half the time.
# A kernel's cache does not notice an edit to a helper in another file, so delete __pycache__ after one.
_INNER: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
helper = njit(**_INNER)
summing = njit(fastmath=True, **_INNER)


@summing
def dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@summing
def mean(a: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i]
    return total / len(a)


@summing
def compare(a: Vector, b: Vector) -> tuple[float, float]:
    """Correlation, and distance as a share of the two sizes, both regardless of offset."""
    mean_a, mean_b = mean(a), mean(b)
    aa = bb = ab = 0.0
    for i in range(len(a)):
        x, y = a[i] - mean_a, b[i] - mean_b
        aa, bb, ab = aa + x * x, bb + y * y, ab + x * y
    size = math.sqrt(aa * bb) + TINY
    return ab / size, math.sqrt(max(aa + bb - 2 * ab, 0.0) / size)


@helper
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@helper
def log_ratio(a: float, b: float) -> float:
    return clip(math.log((a + TINY) / (b + TINY)), 6.0)


@helper
def near(difference: float, tolerance: float) -> float:
    """1 for no difference, a half at the tolerance, 0 far beyond."""
    return 1 / (1 + (difference / tolerance) ** 2)
