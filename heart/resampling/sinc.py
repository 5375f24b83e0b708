"""A streaming windowed-sinc resampler for any ratio, with no delay.

scipy's `resample_poly` keeps no state between blocks and takes only ratios of small whole numbers, and
importing it costs a process about 50 MB beside numba.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..jit import allocating_kernel
from ..signal import Samples

_REACH = 16  # of the kernel to each side, in samples of the slower rate
_STEPS = 256  # entries of its table for each such sample
_CUTOFF = 0.96  # as a share of the slower rate's Nyquist frequency
_OFFSETS = np.arange(_REACH * _STEPS + 2) / _STEPS
_KERNEL = np.sinc(_CUTOFF * _OFFSETS) * np.i0(7 * np.sqrt(np.maximum(0, 1 - (_OFFSETS / _REACH) ** 2)))


class SincResampler:
    """Output `k` lies at `k / target` seconds after the first input. What a NaN touches is NaN."""

    def __init__(self, rate: float, target: float) -> None:
        self.stride = rate / target
        self.reach = _REACH * max(1.0, self.stride)
        self.held: Samples = np.empty(0, np.float32)
        self.received = 0
        self.made = 0

    def needs(self, output: int) -> int:
        """The input on whose arrival this output is made."""
        return math.floor(output * self.stride + self.reach)

    def push(self, samples: Samples) -> Samples:
        self.held = np.concatenate((self.held, samples), dtype=np.float32)
        self.received += len(samples)
        stop = max(self.made, math.floor((self.received - self.reach) / self.stride) - 1)
        while self.needs(stop) < self.received:
            stop += 1
        return self._make(stop)

    def finish(self) -> Samples:
        return self._make(max(self.made, math.ceil(round(self.received / self.stride, 6))))

    def _make(self, stop: int) -> Samples:
        first = self.received - len(self.held)
        made: Samples = _interpolate(self.held, first, self.made, stop, self.stride, self.reach, _KERNEL)
        self.made = stop
        self.held = self.held[max(0, math.floor(stop * self.stride - self.reach) - first) :]
        return made


def resampled(blocks: Iterable[Samples], rate: float, target: float) -> Iterator[Samples]:
    resampler = SincResampler(rate, target)
    yield from map(resampler.push, blocks)
    yield resampler.finish()


def resample(samples: Samples, rate: float, target: float) -> Samples:
    return np.concatenate(list(resampled([samples], rate, target)))


@allocating_kernel
def _interpolate(
    held: Samples, first: int, start: int, stop: int, stride: float, reach: float, kernel: NDArray[np.float64]
) -> Samples:
    made = np.empty(stop - start, np.float32)
    scale = _REACH * _STEPS / reach
    for k in range(start, stop):
        centre = k * stride
        total = weights = 0.0
        for i in range(math.ceil(centre - reach), math.floor(centre + reach) + 1):
            place = abs(i - centre) * scale
            entry = int(place)
            weight = kernel[entry] + (place - entry) * (kernel[entry + 1] - kernel[entry])
            total += weight * held[min(max(i - first, 0), len(held) - 1)]
            weights += weight
        made[k - start] = total / weights if math.isfinite(total) else np.nan
    return made
