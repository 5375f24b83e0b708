"""Sums and ratios that the kernels of this package share, as loops: numpy's own are slow to compile."""

import math

from ..jit import helper, vectorised
from ..signal import Floats

TINY = 1e-30
"""Keeps a flat line from dividing by zero, in any unit."""


@vectorised
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vectorised
def mean(a: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i]
    return total / len(a)


@helper
def cosine(a: Floats, b: Floats) -> float:
    return dot(a, b) / (math.sqrt(dot(a, a)) * math.sqrt(dot(b, b)) + TINY)


@vectorised
def compare(a: Floats, b: Floats) -> tuple[float, float]:
    """Correlation, and a distance that is strict about form but lenient about size. Offsets do not count."""
    sum_a = sum_b = aa = bb = ab = 0.0
    for i in range(len(a)):
        x, y = a[i], b[i]
        sum_a, sum_b, aa, bb, ab = sum_a + x, sum_b + y, aa + x * x, bb + y * y, ab + x * y
    aa, bb = max(aa - sum_a**2 / len(a), TINY), max(bb - sum_b**2 / len(a), TINY)
    size = math.sqrt(aa * bb)
    correlation = min(max((ab - sum_a * sum_b / len(a)) / size, -1.0), 1.0)
    return correlation, math.sqrt(2 * (1 - correlation) + 0.25 * max((aa + bb) / size - 2, 0.0))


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
