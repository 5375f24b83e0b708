"""A stethoscope's own sound, denoised, levelled and cut into clips that join without a click."""

from collections.abc import Iterator

import numpy as np

from ..heart.auscultation.denoise import Denoiser
from ..heart.signal import Samples
from .notes import CLIP_RATE
from .synth.waveforms import converted, rise

HOP_S, OVERLAP_S = 0.06, 0.02
DELAY_S = 0.2
"""The denoiser, a clip and a block."""

PEAK = 0.9
_PEAK_KEPT = 0.5 ** (HOP_S / 5)
"""The level follows the loudest recent sound, which is half forgotten in five seconds."""


class StethoscopeAudio:
    """`first` is the index of the first sample that it will be given."""

    def __init__(self, rate: float, first: int) -> None:
        self.next = first
        self._rate, self._denoiser = rate, Denoiser(rate)
        self._hop, self._edge = max(round(HOP_S * rate), 1), rise(max(round(OVERLAP_S * rate), 1))
        self._held: Samples = np.zeros(0, np.float32)
        self._loudest = 0.0

    def push(self, samples: Samples) -> Iterator[tuple[float, Samples]]:
        """Clips at `CLIP_RATE`, each with its time in the signal."""
        self.next += len(samples)
        self._held = np.concatenate([self._held, self._denoiser.push(samples)])
        overlap = len(self._edge)
        while len(self._held) >= self._hop + overlap:
            t = (self.next - len(self._held) - self._denoiser.delay) / self._rate
            clip, self._held = self._held[: self._hop + overlap].copy(), self._held[self._hop :]
            self._loudest = max(self._loudest * _PEAK_KEPT, float(np.abs(clip).max()))
            if clip.any():
                clip[:overlap] *= self._edge
                clip[-overlap:] *= 1 - self._edge
                yield t, converted(clip * (PEAK / self._loudest), CLIP_RATE / self._rate)
