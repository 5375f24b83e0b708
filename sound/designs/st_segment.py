"""A design for the ST segment, whose shift in ischaemia no rhythm shows."""

from collections import deque
from collections.abc import Iterator
from statistics import median

from ..tuning import Tuning
from .base import Design, Note, Pulse

REFERENCE = Note(0, "beep", pitch=74, length=0.06, gain=0.29)
SEMITONES_PER_R_WAVE, MOST_SEMITONES = 40, 12
"""An ST level of a tenth of the R wave's height, as 0.1 mV often is, makes a major third."""

MEDIAN_OF = 7
SECOND_AT_S, SECOND_S, SECOND_GAIN = 0.12, 0.12, 0.18


class StSegment(Design):
    """Two tones for each beat: the second is higher with ST elevation, and lower with depression."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._shares: deque[float] = deque(maxlen=MEDIAN_OF)

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        yield REFERENCE
        if pulse.st_level is None or not pulse.r_amplitude:
            return
        self._shares.append(pulse.st_level / abs(pulse.r_amplitude))
        shift = min(max(round(SEMITONES_PER_R_WAVE * median(self._shares)), -MOST_SEMITONES), MOST_SEMITONES)
        squeeze = min(pulse.interval / 0.4, 1)
        yield Note(SECOND_AT_S * squeeze, "tone", REFERENCE.pitch + shift, SECOND_S * squeeze, SECOND_GAIN)
