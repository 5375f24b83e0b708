"""How far the sound runs behind the heart."""

from collections import deque
from statistics import median

MARGIN_S = 0.015
"""The time that a message takes from the source to the sound card."""

DETECTION_S = {"pcg": 3.0, "ppg": 0.22}
USUAL_DETECTION_S = 0.1
FAST_PLAYBACK_S = 0.25
"""The least delay of a file played faster than real time: the stages are busy, and a delay does no harm."""

_LATE_TO_LENGTHEN = ((3, 3), (8, 5))
"""The delay grows if 3 of the last 3 beats came too late for it, or 5 of the last 8."""

_REMEMBERED, _LATE_TO_KEEP, _RECENT = 40, 3, 10
_LONGEST_S = 10.0


def usual_delay(kind: str, speed: float, block_s: float, burst_s: float) -> float:
    known_after = (DETECTION_S.get(kind, USUAL_DETECTION_S) + burst_s) / speed
    return MARGIN_S + block_s + (max(known_after, FAST_PLAYBACK_S) if speed > 1 else known_after)


class SoundDelay:
    """The delay in `seconds`. It grows only if most beats come too late for it, and would go unheard."""

    def __init__(self, usual: float) -> None:
        self.usual = self.seconds = usual
        self._latencies: deque[float] = deque(maxlen=_REMEMBERED)

    def add_latency(self, seconds: float, will_last: bool = False) -> None:
        """Note how long a beat took to get here. If that `will_last`, the delay grows at once."""
        self._latencies += [seconds] * (_LATE_TO_KEEP if will_last and seconds > self.seconds else 1)
        for recent, enough in _LATE_TO_LENGTHEN:
            late = [latency for latency in list(self._latencies)[-recent:] if latency > self.seconds]
            if len(late) >= enough:
                self.seconds = min(median(late) + 2 * MARGIN_S, _LONGEST_S)
        # A slow start must not set the delay for good.
        if self.usual < (longest := max(list(self._latencies)[-_RECENT:])) < self.seconds / 2:
            self.seconds = longest + 2 * MARGIN_S
        if sum(latency > self.usual for latency in self._latencies) < _LATE_TO_KEEP:
            self.seconds = self.usual

    def reset(self) -> None:
        """Start afresh, since another detector has taken over."""
        self._latencies.clear()
