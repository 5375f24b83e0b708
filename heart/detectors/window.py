"""The detector of CardioSounds (Aldana Blanco, Grautoff and Hermann): a 200 ms window, 100 ms late.

The paper gives no more than that. Here a beat is the sample that stands out most from the mean of the
window centred on it, if it stands out by half as much as the recent beats did.
"""

from ..jit import allocating_kernel
from ..signal import Samples
from .grid import Grid, parabolic_offset, ticks

_HALF = ticks(0.1)
_SHARE = 0.5
_WEIGHT = 0.25
_DECAY_AFTER = ticks(2)
_HALF_LIFE = ticks(1)
"""When beats have stayed away for `_DECAY_AFTER`, their expected height fades at this pace."""


class WindowDetector:
    def __init__(self, rate: float) -> None:
        self._grid = Grid(rate, 2 * _HALF)
        self._height = 0.0
        self._last = 0

    def push(self, samples: Samples) -> list[tuple[float, int]]:
        beats = []
        for at, seen, height in _peaks(*self._grid.push(samples)):
            expected = self._height * 0.5 ** (max(0, seen - self._last - _DECAY_AFTER) / _HALF_LIFE)
            if height > _SHARE * expected:
                self._height = expected + (_WEIGHT if height < 2 * expected else 0.5) * (height - expected)
                self._last = seen
                beats.append(self._grid.in_samples(at, seen))
        return beats


@allocating_kernel
def _peaks(trace: Samples, first: int) -> list[tuple[float, int, float]]:
    peaks = []
    for centre in range(_HALF, len(trace) - _HALF):
        if (trace[centre] - trace[centre - 1]) * (trace[centre] - trace[centre + 1]) < 0:
            continue
        mean = 0.0
        for i in range(centre - _HALF, centre + _HALF + 1):
            mean += trace[i]
        mean /= 2 * _HALF + 1
        height, highest = abs(trace[centre] - mean), True
        for k in range(1, _HALF + 1):
            highest &= abs(trace[centre - k] - mean) < height >= abs(trace[centre + k] - mean)
        if highest:
            at = first + centre + parabolic_offset(trace[centre - 1], trace[centre], trace[centre + 1])
            peaks.append((at, first + centre + _HALF, height))
    return peaks
