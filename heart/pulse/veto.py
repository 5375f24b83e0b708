"""A steady pulse overrules an ECG that shows asystole or VF, as a loose electrode makes it do."""

import math

from ..events import PulseArrival
from ..rhythm.episodes import RhythmFinding

VETOED = {"asystole": "asystole", "vf": "VF"}

_IN_TRANSIT_S = 1.5
"""The wave of a heart's last beat may come this long after it."""
_HOLD_S = 3.0
_FASTEST_BPM = 170
"""Ventricular flutter may still give a steady pulse, but a faster one."""


class PulseVeto:
    def __init__(self) -> None:
        self._last = self._steady_at = -math.inf
        self._bpm = 0.0

    def add(self, wave: PulseArrival) -> None:
        if wave.steady and 60 < _FASTEST_BPM * (wave.t - self._last) < math.inf:
            self._steady_at, self._bpm = wave.t, 60 / (wave.t - self._last)
        self._last = wave.t

    def checked(self, finding: RhythmFinding, now: float) -> RhythmFinding:
        """The finding itself, or noise if the pulse has gone on since it began, and still does."""
        if finding.label not in VETOED or self._steady_at < max(finding.since + _IN_TRANSIT_S, now - _HOLD_S):
            return finding
        seen = f"the ECG looks like {VETOED[finding.label]}, but the pulse is steady at {self._bpm:.0f} bpm"
        return RhythmFinding("noise", finding.since, 0.95, f"{seen}: an electrode may be loose")
