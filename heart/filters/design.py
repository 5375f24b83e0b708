"""Second-order sections by the bilinear transform, each as (b0, b1, b2, a1, a2)."""

import math

Section = tuple[float, float, float, float, float]

PASS: Section = (1.0, 0.0, 0.0, 0.0, 0.0)
BLOCK: Section = (0.0, 0.0, 0.0, 0.0, 0.0)

_HIGHEST = 0.48
"""The highest frequency that a section is built for, as a share of the sampling rate."""


def high_pass(corner: float, rate: float) -> Section:
    """First order: a steeper one would bend the ST segment more."""
    k = math.tan(math.pi * min(corner / rate, _HIGHEST))
    return 1 / (1 + k), -1 / (1 + k), 0.0, (k - 1) / (1 + k), 0.0


def low_pass(corner: float, rate: float) -> Section:
    """Butterworth. It is left out where the rate cannot carry it."""
    if corner > _HIGHEST * rate:
        return PASS
    k = math.tan(math.pi * corner / rate)
    a0 = 1 + math.sqrt(2) * k + k * k
    gain = k * k / a0
    return gain, 2 * gain, gain, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0


def resonator(centre: float, width: float, rate: float) -> Section:
    """Passes `centre` unchanged, so that taking its output from its input makes a notch."""
    if centre > _HIGHEST * rate:
        return BLOCK
    k = math.tan(math.pi * width / rate)
    return (
        k / (1 + k),
        0.0,
        -k / (1 + k),
        -2 * math.cos(2 * math.pi * centre / rate) / (1 + k),
        (1 - k) / (1 + k),
    )


def delay(section: Section) -> float:
    """The group delay of a low-pass at low frequencies, in samples."""
    b0, b1, b2, a1, a2 = section
    return (b1 + 2 * b2) / (b0 + b1 + b2) - (a1 + 2 * a2) / (1 + a1 + a2)
