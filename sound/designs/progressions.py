"""The three tables of James' HRV music: the chance of each next root, by RMSSD and the root before.

Roots are degrees of the major scale, from 0 for I to 6 for vii.
"""

from bisect import bisect_right

TIERS_MS = (16.5, 22.1, 27.6, 38.7, 49.8, 55.5)
"""The bounds between the rows of each table."""

# fmt: off
#     I    ii   iii   IV    V    vi   vii
AFTER_TONIC = (
    (0.00, 0.00, 0.02, 0.00, 0.08, 0.10, 0.80),
    (0.10, 0.10, 0.05, 0.05, 0.30, 0.10, 0.30),
    (0.20, 0.10, 0.18, 0.10, 0.30, 0.02, 0.10),
    (0.15, 0.14, 0.14, 0.14, 0.15, 0.14, 0.14),
    (0.20, 0.10, 0.08, 0.12, 0.30, 0.10, 0.10),
    (0.40, 0.10, 0.00, 0.10, 0.08, 0.30, 0.02),
    (0.30, 0.00, 0.00, 0.30, 0.30, 0.10, 0.00),
)
AFTER_PREDOMINANT = (
    (0.00, 0.20, 0.30, 0.08, 0.02, 0.10, 0.30),
    (0.00, 0.30, 0.30, 0.00, 0.05, 0.05, 0.30),
    (0.10, 0.30, 0.08, 0.05, 0.12, 0.05, 0.30),
    (0.10, 0.04, 0.00, 0.05, 0.26, 0.30, 0.25),
    (0.10, 0.16, 0.04, 0.15, 0.30, 0.15, 0.10),
    (0.10, 0.05, 0.00, 0.10, 0.40, 0.15, 0.20),
    (0.00, 0.10, 0.00, 0.00, 0.60, 0.00, 0.30),
)
AFTER_DOMINANT = (
    (0.00, 0.10, 0.30, 0.10, 0.02, 0.40, 0.08),
    (0.00, 0.20, 0.30, 0.10, 0.02, 0.30, 0.08),
    (0.20, 0.20, 0.00, 0.08, 0.10, 0.30, 0.12),
    (0.30, 0.10, 0.00, 0.00, 0.20, 0.20, 0.20),
    (0.45, 0.05, 0.00, 0.12, 0.25, 0.05, 0.08),
    (0.50, 0.00, 0.00, 0.05, 0.30, 0.05, 0.10),
    (0.70, 0.00, 0.00, 0.00, 0.25, 0.05, 0.00),
)
# fmt: on

_TABLES = {0: AFTER_TONIC, 4: AFTER_DOMINANT, 6: AFTER_DOMINANT}


def chances(root: int, rmssd_ms: float) -> tuple[float, ...]:
    return _TABLES.get(root, AFTER_PREDOMINANT)[bisect_right(TIERS_MS, rmssd_ms)]
