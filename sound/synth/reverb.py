"""Reverberation: eight delay lines that feed each other through a Householder reflection."""

import numpy as np

from ...heart.signal import Samples
from . import RATE

DELAYS = np.array([1601, 1877, 2083, 2399, 2687, 2971, 3313, 3659])
"""In frames. Primes, so that echoes do not coincide; long, so that many frames can be done at once."""

RING_S = 1.8
"""The time in which it falls by 60 dB."""

_FEEDBACK = (10 ** (-3 * DELAYS / (RING_S * RATE))).astype(np.float32)[:, None]
_SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, -1], np.float32)[:, None]
_LEVEL = 0.2
_SILENT = 1e-7


class Reverb:
    def __init__(self) -> None:
        # Row i holds what line i will put out next, oldest first.
        self._lines = np.zeros((len(DELAYS), DELAYS.max()), np.float32)
        self._ringing = False

    def add(self, send: Samples, out: Samples) -> None:
        """Add the echoes of the mono `send` to the two rows of `out`."""
        if not (self._ringing or send.any()):
            return
        for start in range(0, len(send), DELAYS[0]):
            part = slice(start, start + DELAYS[0])
            echoes = self._step(send[part])
            out[:, part] += _LEVEL * echoes.reshape(-1, 2, echoes.shape[1]).sum(axis=0)
        self._ringing = bool(np.abs(self._lines).max() > _SILENT)

    def _step(self, send: Samples) -> Samples:
        frames = len(send)
        echoes: Samples = self._lines[:, :frames] * _FEEDBACK
        fed = echoes - echoes.sum(axis=0) * (2 / len(DELAYS)) + _SIGNS * send
        for line, delay, new in zip(self._lines, DELAYS.tolist(), fed, strict=True):
            line[: delay - frames] = line[frames:delay]
            line[delay - frames : delay] = new
        return echoes
