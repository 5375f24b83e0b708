"""The beat rules of Patel, Gakare and Cheeran.

Departures: the six earlier intervals are averaged, where the paper divides their sum by five; width and
area are those of the QRS complex, compared with a running mean of the beats that came on time; and the
angle is used only where there is a second lead.
"""

import math
from collections import deque
from typing import NamedTuple

from ..events import AamiClass
from .beat_classes import Case
from .lead_buffer import RATE, SPAN

_REFERENCE_BEATS = 8
_WIDEST_ATRIAL_S = 0.12
"""A premature beat with a wider QRS complex is ventricular."""


class _Complex(NamedTuple):
    width: float
    area: float
    angle: float | None


class Patel:
    tachy_bpm = 110.0

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=6)
        self._on_time: deque[_Complex] = deque(maxlen=_REFERENCE_BEATS)

    def classify(self, case: Case) -> AamiClass:
        premature, qrs = self._is_premature(case.beat.rr, case.after), _measure(case)
        if case.beat.rr:
            self._intervals.append(case.beat.rr)
        if not premature:
            if qrs:
                self._on_time.append(qrs)
            return "N"
        if not qrs or not self._on_time:
            return "Q"
        return "S" if qrs.width <= _WIDEST_ATRIAL_S and self._is_like_the_usual(qrs) else "V"

    def _is_premature(self, before: float | None, after: float | None) -> bool:
        if not (before and after and self._intervals):
            return False
        usual = sum(self._intervals) / len(self._intervals)
        return before < 0.9 * usual and (after > 1.1 * usual or after > 1.2 * before)

    def _is_like_the_usual(self, qrs: _Complex) -> bool:
        usual = self._on_time
        width = _departure(qrs.width, [other.width for other in usual])
        area = _departure(qrs.area, [other.area for other in usual])
        if width < 0.05 or (width < 0.10 and area < 0.25):
            return True
        angle = usual[-1].angle
        if qrs.angle is None or angle is None:
            return False
        return abs(math.remainder(qrs.angle - angle, 360)) < 25 and area < 0.5


def _departure(value: float, usual: list[float]) -> float:
    return abs(value * len(usual) / sum(usual) - 1) if sum(usual) else math.inf


def _measure(case: Case) -> _Complex | None:
    if not case.waves or case.waves.qrs_on is None or case.waves.qrs_off is None:
        return None
    start, stop = (SPAN - 1 - round((case.now - t) * RATE) for t in (case.waves.qrs_on, case.waves.qrs_off))
    if not 0 <= start < stop < SPAN:
        return None
    qrs = case.leads[:, start : stop + 1].astype(float) - case.leads[:, start : start + 1]
    angle = math.degrees(math.atan2(qrs[1].sum(), qrs[0].sum())) if len(qrs) > 1 else None
    return _Complex(case.waves.qrs_off - case.waves.qrs_on, float(abs(qrs[case.beat.lead]).sum()), angle)
