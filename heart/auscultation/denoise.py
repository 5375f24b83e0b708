"""A stethoscope's sound with the steady noise taken out, for the ear. Needs numpy alone.

Each frequency has a noise floor that falls quickly and rises slowly, so it settles in the quiet of
diastole. What stands above the floor passes: heart sounds and murmurs do, hiss and hum do not.
"""

import numpy as np
from numpy.typing import NDArray

BAND_HZ = (20.0, 800.0)
_HOP_S = 0.024
_SMOOTHING = 0.3  # the weight of the newest frame in the power that the floor follows
_RISE = 10 ** (0.4 * _HOP_S)  # 4 dB a second
_FALL = 0.2
_MARGIN = 4.0  # the floor runs along the troughs of the noise, well under its mean
_RELEASE = 0.4  # a gain closes over a few frames, or what is left of the noise would twitter
_LEAST_GAIN = 0.08
_SETTLING = 4  # frames


class Denoiser:
    """`push` returns as many samples as it is given, `delay` samples late. Lost samples become silence."""

    def __init__(self, rate: float) -> None:
        self.hop = max(2, round(_HOP_S * rate))
        self.delay = 2 * self.hop
        self.taper = np.sin(np.pi * (np.arange(2 * self.hop) + 0.5) / (2 * self.hop))
        hz = np.fft.rfftfreq(2 * self.hop, 1 / rate)
        hz = hz[hz < 2 * BAND_HZ[1]]
        self.band = np.clip(hz / BAND_HZ[0], 0, 1) / np.sqrt(1 + (hz / BAND_HZ[1]) ** 16)
        self.power, self.floor, self.gain = np.zeros((3, len(hz)))
        self.frames = 0
        self.waiting = np.full(self.hop, np.nan, np.float32)
        self.overlap = np.zeros(self.hop)
        self.ready = np.zeros(self.hop, np.float32)

    def push(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        waiting = np.concatenate((self.waiting, samples), dtype=np.float32)
        starts = range(0, len(waiting) - 2 * self.hop + 1, self.hop)
        fresh = [self._clean(waiting[start : start + 2 * self.hop]) for start in starts]
        ready = np.concatenate((self.ready, *fresh), dtype=np.float32)
        self.waiting, self.ready = waiting[len(starts) * self.hop :].copy(), ready[len(samples) :].copy()
        return ready[: len(samples)]

    def _clean(self, frame: NDArray[np.float32]) -> NDArray[np.float64]:
        """The next hop of output, which this frame completes."""
        cleaned = np.zeros(2 * self.hop)
        if np.isfinite(frame).all() and frame.max() > frame.min():
            centred = frame - frame.mean(dtype=np.float64)
            spectrum = np.fft.rfft(centred * self.taper)[: len(self.band)]
            self._adapt(np.abs(spectrum) ** 2 + np.finfo(float).tiny)
            cleaned = np.fft.irfft(spectrum * self.gain * self.band, 2 * self.hop) * self.taper
        done, self.overlap = self.overlap + cleaned[: self.hop], cleaned[self.hop :]
        return done

    def _adapt(self, power: NDArray[np.float64]) -> None:
        self.frames += 1
        self.power += max(_SMOOTHING, 1 / self.frames) * (power - self.power)
        if self.frames <= _SETTLING:
            self.floor = self.power.copy()
        falling = self.floor + _FALL * (self.power - self.floor)
        self.floor = np.minimum(self.floor * _RISE, falling)
        passing = np.maximum(power - _MARGIN * self.floor, 0) / power
        self.gain = np.maximum(np.maximum(passing, _LEAST_GAIN), _RELEASE * self.gain)
