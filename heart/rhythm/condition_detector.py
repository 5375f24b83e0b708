"""The base of the detectors of conditions that override single beats: VF, VT, asystole and noise."""

import math

from .episodes import RhythmFinding

TICK_S = 0.5
"""The detectors look at the trace this often."""

ASYSTOLE_S = 4.0


class ConditionDetector:
    """Has a `finding` while its condition lasts.

    `until` is when the last one ended, and `pending_since` the earliest start that a new one may get.
    """

    def __init__(self) -> None:
        self.finding: RhythmFinding | None = None
        self.until = 0.0
        self.pending_since = math.inf
