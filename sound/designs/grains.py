"""Granular designs: the further a beat is from its forecast, the more grains it breaks into.

After Aldana Blanco, Grautoff and Hermann, "CardioSounds", sections 4.2.2 and 4.2.3.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from ..tuning import Tuning
from .base import Design, Note, Pulse

DEVIATION_PER_GRAIN = 0.05
MOST_GRAINS = 10
CLOSEST_S, LONGEST_SPREAD_S = 0.04, 4.0
ECHO = 0.55
"""The gain of the grains after the first, which leaves the beat itself standing out."""

NO_P_WAVE, FULL_P_WAVE = 80, 62
P_WAVE_MS_AT_60_BPM = 100
C5, E5 = 72, 76


def scatter(grain: Note, pulse: Pulse, threshold: float) -> Iterator[Note]:
    """Copies of a grain, spread evenly over the last interval, unless that was a long standstill."""
    count, deviation = 1, abs(pulse.deviation)
    if deviation > threshold:
        wanted = 1 + max(int(deviation / DEVIATION_PER_GRAIN), 1)
        count = min(wanted, MOST_GRAINS, int(pulse.interval / CLOSEST_S))
    yield grain
    for k in range(1, count):
        yield replace(grain, at=k * min(pulse.interval, LONGEST_SPREAD_S) / count, gain=grain.gain * ECHO)


class EcGrains(Design):
    """Sine grains, more of them for a beat out of time; low with a P wave, high without."""

    needs_p_wave = True

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        pitch = NO_P_WAVE + (FULL_P_WAVE - NO_P_WAVE) * self._p_wave_share(pulse)
        return scatter(Note(0, "grain", pitch, length=0.05, gain=0.67), pulse, self.tuning.threshold)

    def _p_wave_share(self, pulse: Pulse) -> float:
        """Intervals and heart sounds show no P wave, which is not to say that it is absent."""
        if pulse.p_wave is None:
            return 0.5
        length = pulse.p_wave.counted_ms if self.tuning.p_wave == "counted" else pulse.p_wave.duration_ms
        return min(length / (P_WAVE_MS_AT_60_BPM * 60 / pulse.bpm), 1)


class Marimba(Design):
    """A marimba on C and E in turn, which rolls on a beat out of time."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._pitch = E5

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        self._pitch = E5 if self._pitch == C5 else C5
        return scatter(Note(0, "bar", self._pitch, length=0.35, gain=0.5), pulse, self.tuning.threshold)
