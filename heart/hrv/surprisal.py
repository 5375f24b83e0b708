"""How surprising an RMSSD is, as in James' music from heart rate variability."""

import math

RMSSD_MEAN_MS, RMSSD_SD_MS = 38.7, 33.27
"""RMSSD over ten seconds at rest (Nussinovitch et al. 2011, as James quotes them)."""


def surprise(rmssd_ms: float) -> tuple[float, float]:
    """The surprisal in bits (of the normal density, per ms) and the normal CDF of an RMSSD."""
    z = (rmssd_ms - RMSSD_MEAN_MS) / RMSSD_SD_MS
    bits = math.log2(RMSSD_SD_MS * math.sqrt(2 * math.pi)) + z * z / (2 * math.log(2))
    return bits, (1 + math.erf(z / math.sqrt(2))) / 2
